"""`--columns area=` holds in every command."""

import csv
import json
from pathlib import Path

import pytest

from cochannel import load_network
from cochannel.options.deploying import CentralOptions
from cochannel.setup import roster
from cochannel.setup.config import Config

FLAGS = ("venue.csv", "--range", 5, "--columns", "area=map")


@pytest.fixture(autouse=True)
def venue(cli):
    Path("venue.csv").write_text("name,map,x,y\na,east,0,0\nb,east,3,0\nc,west,0,0\nd,west,3,0\n")


@pytest.mark.parametrize("how", [["--virtual"], []], ids=["virtual", "live"])
def test_a_run_is_checked_with_the_columns_that_it_had(cli, how):
    result = json.loads(cli("run", *FLAGS, *how, "--out", "r", "--json").stdout)
    assert (result["links"], result["channels_used"], result["conflicts"]) == (2, 2, 0)
    assert result["settings"]["columns"] == {"area": "map"}
    for network in ("venue.csv", "./venue.csv", "r/network.json"):
        assert cli("check", network, "r").status == 0
    assert cli("check", "venue.csv", "r", "--columns", "area=").status == 1
    assert cli("report", "r").status == 0


def test_so_is_a_plan(cli):
    Path("plan.json").write_text(cli("plan", *FLAGS, "--json").stdout)
    assert cli("check", "venue.csv", "plan.json").status == 0


def test_a_deployment_keeps_the_areas(cli):
    assert cli("deploy", *FLAGS, "--target", "compose", "--out", "d").status == 0
    central = Config(CentralOptions, {"config": "d/agents/central.toml"})
    network = load_network("venue.csv", range=5, columns={"area": "map"})
    judged = roster.listed_network(central)
    assert (judged.cells, judged.links) == (network.cells, network.links)
    assert list(roster.listed_cells(central)["c"]) == ["d"]


def test_a_sweep_keeps_the_areas(cli):
    Path("study.toml").write_text(
        '[[series]]\nlabel = "a"\nnetwork = "venue.csv"\nprotocol = "dlf"\nrange = 5\n'
        'columns = {area = "map"}\n[[figure]]\ny = "links"\n'
    )
    assert cli("sweep", "study.toml", "--out", "s", "--workers", 1).status == 0
    [row] = csv.DictReader(Path("s/results.csv").read_text().splitlines())
    assert (row["links"], row["channels_used"]) == ("2", "2")
