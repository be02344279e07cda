"""Each format goes through every command."""

import csv
import json
import shutil
from pathlib import Path

import networkx as nx
import pytest

from cochannel import load_network
from cochannel.options.deploying import CentralOptions
from cochannel.setup import roster
from cochannel.setup.config import Config

SURVEY = Path(__file__).parent.parent / "samples" / "signals-1.csv"
CASES = [
    ("ring.graphml", {}, "dlf", 5),
    ("mesh.json", {}, "drh", 5),
    ("sites.geojson", {"range": 150}, "dlf", 4),
    ("survey.csv", {"min_signal": -82}, "mif", 6),
]


def write_all():
    ring = nx.cycle_graph(["a/b", "é", "c", "d", "e"])
    nx.write_graphml(ring, "ring.graphml")
    links = [{"source": a, "target": b, "cost": 1} for a, b in ring.edges]
    graph = {"type": "NetworkGraph", "nodes": [{"id": node} for node in ring], "links": links}
    Path("mesh.json").write_text(json.dumps(graph))
    points = [{"type": "Point", "coordinates": [2, 48 + n / 1000]} for n in range(5)]
    features = [{"type": "Feature", "geometry": point} for point in [*points, None]]
    Path("sites.geojson").write_text(json.dumps({"features": features}))
    shutil.copy(SURVEY, "survey.csv")


@pytest.mark.parametrize(("name", "options", "protocol", "links"), CASES)
def test_every_command(cli, name, options, protocol, links):
    write_all()
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    for command in (["info"], ["plan"], ["run", "--virtual", "--protocol", protocol, "--out", "r"]):
        result = json.loads(cli(*command, name, *flags, "--json").stdout)
        assert (result["cells"], result["links"]) == (5, links)
    assert cli("check", f"./{name}", "r").status == 0  # It takes the flags from the result.
    assert cli("check", "r/network.json", "r").status == 0
    assert cli("report", "r").status == 0

    assert cli("deploy", name, *flags, "--target", "compose", "--out", "d").status == 0
    deployed = roster.listed_network(Config(CentralOptions, {"config": "d/agents/central.toml"}))
    network = load_network(name, **options)
    assert (deployed.cells, deployed.links) == (network.cells, network.links)
    assert deployed.gains == network.gains


def test_a_sweep(cli):
    write_all()
    lines = []
    for name, options, protocol, _ in CASES:
        keys = {"label": name, "network": name, "protocol": protocol} | options
        lines += ["[[series]]", *(f"{key} = {value!r}" for key, value in keys.items())]
    Path("study.toml").write_text("\n".join([*lines, "[[figure]]", "y = 'links'"]))
    assert cli("sweep", "study.toml", "--out", "s", "--workers", 1).status == 0
    rows = list(csv.DictReader(Path("s/results.csv").read_text().splitlines()))
    assert [int(row["links"]) for row in rows] == [links for *_, links in CASES]
    assert ["skipped 1 row" in row["warnings"] for row in rows] == [False, False, True, False]


def test_a_warning_about_the_network_is_printed_once_and_kept_in_the_result(cli):
    write_all()
    for command in (
        ["plan"],
        ["run", "--virtual"],
        ["compare", "--virtual", "--protocols=dlf,dha"],
    ):
        outcome = cli(*command, "sites.geojson", "--range", "inf", "--json")
        assert outcome.stderr.count("skipped 1 row") == 1
        assert json.loads(outcome.stdout)["warnings"][0].startswith("skipped 1 row")


def test_check_knows_that_all_cells_of_a_result_heard_each_other(cli):
    write_all()
    Path("plan.json").write_text(cli("plan", "sites.geojson", "--range", "inf", "--json").stdout)
    assert json.loads(cli("check", "sites.geojson", "plan.json", "--json").stdout)["links"] == 10
