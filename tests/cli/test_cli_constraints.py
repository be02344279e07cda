"""Planning, checking and exporting under demands and separations."""

import csv
import json
from pathlib import Path

import pytest

from cochannel.measure.checker import judge_timeline
from cochannel.networks import load_network
from cochannel.solvers import METHODS
from cochannel.solvers.methods import Method

PAIR = "hex:rows=1,columns=2,s0=4,s1=2,demand=2"
SITES = 'id,lat,lon,demand\n"=1+1",48.5,2.25,2\n007,48.5,2.2501,1\n'


def test_a_plan_passes_its_check(cli):
    planned = cli("plan", "philadelphia:1", "--objective", "span", "--method", "chain", "--json")
    result = json.loads(planned.stdout)
    assert result["optimum"] == {"value": 381, "bound": 381, "proven": True}
    assert (result["demand"], result["served"], result["bounds"]["co_site"]) == (481, 481, 381)
    Path("plan.json").write_text(planned.stdout)
    assert cli("check", "philadelphia:1", "plan.json").status == 0
    assert cli("check", "philadelphia:2", "plan.json").status == 1


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [
        ([1, 5], [3, 7], None),
        ([1, 5], [3, 8], None),
        ([1, 5], [6, 10], "'0' and '1'"),
        ([1, 4], [6, 10], "'0' and its own separation"),
        ([1], [3, 7], "1 cell with too few channels: '0'"),
        ([1, 1], [3, 7], "1 cell with too few channels: '0'"),
    ],
)
def test_check_finds_each_kind_of_breach(cli, first, second, problem):
    Path("plan.json").write_text(json.dumps({"assignment": {"0": first, "1": second}}))
    outcome = cli("check", PAIR, "plan.json")
    assert outcome.status == (problem is not None)
    assert (problem or "Valid") in outcome.stdout


def test_a_pair_collides_once_however_many_channels_are_too_close():
    timeline = [(0, "0", (1, 5)), (1, "1", (2, 6)), (2, "1", (3, 6)), (4, "1", (3, 7))]
    findings = judge_timeline(load_network(PAIR), timeline, 9)
    assert [each[:4] for each in findings.collisions] == [(1, 4, "0", "1"), (2, 4, "1", "1")]
    assert findings.conflicts == []


def test_a_run_folder_passes_its_check(cli):
    assert cli("run", PAIR, "--demand", 3, "--virtual", "--out", "run").status == 0
    assert cli("check", PAIR, "run", "--demand", 3).status == 0
    assert "made with --demand 3" in cli("check", PAIR, "run", "--demand", 4).stdout


@pytest.mark.parametrize("plan", [[[1, 5], [2, 7]], [[1, 5], [3]], [[1, 5], [3, 9]]])
def test_a_wrong_answer_never_reaches_the_user(cli, monkeypatch, plan):
    monkeypatch.setitem(METHODS["span"], "auto", Method(lambda planning: planning.keep(plan, 7)))
    outcome = cli("plan", PAIR, "--objective", "span", "--json")
    assert (outcome.status, outcome.stdout) == (1, "")
    assert "fails the check" in outcome.stderr


def test_no_solution_is_status_1_and_a_demand_past_the_limit_2(cli):
    outcome = cli("plan", PAIR, "--channels", 6)
    assert outcome.status == 1 and "proven impossible" in outcome.stderr
    assert cli("plan", PAIR, "--demand", 10**6).status == 2


def test_fixed_links_are_planned_in_mhz(cli):
    options = "--method", "enhanced-hedge", "--runs", 5, "--range-limit", 600, "--export", "a.csv"
    result = json.loads(cli("plan", "links:count=20", *options, "--json").stdout)
    mhz = [frequency for (frequency,) in result["frequencies_mhz"].values()]
    assert min(mhz) == 7015
    assert result["range_mhz"] == pytest.approx(max(mhz) - min(mhz) + 15)
    assert result["range_mhz"] in [each["range_mhz"] for each in result["trade_offs"]]
    assert [
        float(row["frequency_mhz"]) for row in csv.DictReader(Path("a.csv").read_text().split())
    ] == mhz
    assert "proven impossible" in cli("plan", "links:count=20", "--range-limit", 16).stderr


def test_exports_keep_text_as_text(cli):
    Path("sites.csv").write_text(SITES)
    assert cli("plan", "sites.csv", "--range", 50, "--export", "a.csv").status == 0
    rows = list(csv.reader(Path("a.csv").read_text().split()))
    assert [row[0] for row in rows] == ["cell", "'=1+1", "'=1+1", "007"]
    assert cli("run", "sites.csv", "--range", 50, "--virtual", "--export", "a.geojson").status == 0
    first, second = json.loads(Path("a.geojson").read_text())["features"]
    assert (first["id"], second["properties"]["cell"]) == ("=1+1", "007")
    assert first["geometry"] == {"type": "Point", "coordinates": [2.25, 48.5]}
    assert len(first["properties"]["channels"]) == 2


@pytest.mark.parametrize(
    ("name", "message"),
    [("sites.csv", "the network itself"), ("a.xlsx", ".csv or .geojson"), ("no/a.csv", "folder")],
)
def test_a_bad_export_is_refused_before_the_work(cli, name, message):
    Path("sites.csv").write_text(SITES)
    outcome = cli("plan", "sites.csv", "--range", 50, "--export", name)
    assert outcome.status == 2 and message in outcome.stderr
    assert Path("sites.csv").read_text() == SITES
