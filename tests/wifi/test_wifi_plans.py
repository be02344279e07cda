"""Central plans for Wi-Fi, beside a search of every plan."""

import csv
import itertools
import json
import re
import shutil
from random import Random

import pytest

import cochannel
from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.annealing import MOST_PLAIN_STEPS, anneal
from cochannel.solvers.wifi.choices import Choices
from wifi.aps import (
    OFFICE,
    OFFICE_FLAGS,
    changes,
    channels_of,
    conference,
    conflicts,
    scattered,
    written,
)


def scores(rows, band, staying):
    options = [
        [row[2]] if row[3] else {*band, *[row[2]] * (staying and row[2] != "auto")} for row in rows
    ]
    return [(conflicts(rows, plan), changes(rows, plan)) for plan in itertools.product(*options)]


@pytest.mark.parametrize("seed", range(12))
def test_plans_and_their_gains_are_the_best_of_all(tmp_path, seed):
    rows, band = scattered(seed), [(1, 6, 11), (1, 4, 7, 11)][seed % 2]
    given, every = written(tmp_path, rows, channels=band), scores(rows, band, staying=True)
    for most in (None, seed % 3):
        plan = cochannel.plan(**given, max_changes=most)
        best = min(
            scores(rows, band, False) if most is None else (s for s in every if s[1] <= most)
        )
        found = channels_of(plan)
        assert (conflicts(rows, found), changes(rows, found)) == best
        assert (plan["conflicts"], plan["changes"], plan["optimum"]["proven"]) == (*best, True)
        assert plan["present"]["conflicts"] == conflicts(rows, [row[2] for row in rows])
        for point in plan["gain_by_changes"]:
            least = min(each for each, moved in every if moved <= point["changes"])
            assert point["conflicts"] == least if point["proven"] else point["conflicts"] >= least


@pytest.mark.parametrize(
    ("reach", "figures"), [(10, (90, 25, 0, 0, 13)), (15, (228, 49, 4, 15, 38))]
)
def test_the_conference_list(reach, figures):
    plans = [
        cochannel.plan(**conference(reach), max_changes=most, _repeatable=True, time_limit=5)
        for most in (None, 5)
    ]
    today = [plans[0]["present"], cochannel.info(**conference(reach, "5"))["present"]]
    assert (plans[0]["links"], *(each["conflicts"] for each in today + plans)) == figures
    assert all(plan["optimum"]["proven"] for plan in plans)


@pytest.mark.parametrize("steps", [MOST_PLAIN_STEPS // 5, 5 * MOST_PLAIN_STEPS])
def test_annealing_keeps_to_the_limit_and_gains(tmp_path, steps):
    given = written(tmp_path, scattered(0, 150, 70))
    choices = Choices(cochannel.load_network(given.pop("network"), **given), (1, 6, 11), True)
    start = choices.first()
    found = choices.score(anneal(choices, start, 10, steps, Budget(), Random(0)))
    assert found[0] < choices.conflicts(start) - 20
    assert found[1] <= 10


@pytest.mark.parametrize("most", [None, 1])
def test_the_most_throughput_is_found(tmp_path, most):
    rows = [(0, 0, 1, ""), (3, 0, 1, ""), (9, 2, 6, ""), (5, 6, 6, ""), (1, 4, 9, "yes")]
    plan = cochannel.plan(**written(tmp_path, rows), objective="throughput", max_changes=most)
    totals = []
    for own in itertools.product((1, 6, 11), repeat=4):
        if most is None or changes(rows, [*own, 9]) <= most:
            moved = [(*row[:2], c, row[3]) for row, c in zip(rows, [*own, 9], strict=True)]
            totals.append(cochannel.info(**written(tmp_path, moved))["present"]["throughput_mbps"])
    assert plan["throughput_mbps"] == pytest.approx(max(totals))
    assert plan["optimum"]["bound"] >= plan["optimum"]["value"] == pytest.approx(max(totals))


def test_count_and_span_allow_no_conflict(tmp_path):
    given = written(tmp_path, [(0, 0, 1), (1, 0, 1), (2, 0, 2, "yes")], channels=13)
    plan = cochannel.plan(**given, objective="span")
    assert (plan["conflicts"], plan["span"], plan["assignment"]["2"]) == (0, 5, [2])
    with pytest.raises(cochannel.NoSolutionError):
        cochannel.plan(**given | {"channels": "1,6"}, objective="count")


def test_widths_and_dfs(tmp_path):
    rows = [(0, 0, "36/80"), (1, 0, "44"), (2, 0, "149/40", "yes"), (50, 0, "52/160")]
    given = written(tmp_path, rows, band=5, dfs=False)
    plan = cochannel.plan(**given, max_changes=1, out=tmp_path / "plan", export=tmp_path / "a.csv")
    assert (plan["present"]["conflicts"], plan["conflicts"], plan["changes"]) == (1, 0, 1)
    assert plan["settings"]["channels"] == [36, 40, 44, 48, 149, 153, 157, 161, 165]
    assert (plan["assignment"]["3"], plan["widths_mhz"]["3"]) == ([52], 160)
    assert (tmp_path / "a.csv").read_text().endswith("3,52,50.0,0.0,160,52/160,no\n")
    assert cochannel.check(given["network"], tmp_path / "plan")["valid"]
    with pytest.raises(cochannel.InputError, match="at 160 MHz, which is the width of '3'"):
        cochannel.plan(**given)
    assert cochannel.plan(**given, width=20)["widths_mhz"] == {"2": 40}
    same = cochannel.plan(**written(tmp_path, [(0, 0, "40/80"), (1, 0, "48/80")], band=5))
    assert (same["changes"], same["settings"]["channels"]) == (1, [36, 52, 100, 116, 132, 149])


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda plan: plan["assignment"].update({"Law firm": [11]}), "fixed cells are not on"),
        (lambda plan: plan["assignment"].update(Gate=[15]), "that the band lacks"),
        (lambda plan: plan["assignment"].update(Gate=[2]), "outside the band"),
        (lambda plan: plan["settings"].update(max_changes=3), "--max-changes is 3"),
        (lambda plan: plan["present"].update(conflicts=99), "conflicts is 99"),
        (lambda plan: plan.update(changes=1), "changes is 1"),
    ],
)
def test_check_sees_a_false_plan(office, tmp_path, forge, cause):
    plan = json.loads((office / "summary.json").read_text())
    forge(plan)
    (tmp_path / "forged.json").write_text(json.dumps(plan))
    assert cause in " ".join(cochannel.check(OFFICE, tmp_path / "forged.json")["problems"])


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office") / "plan"
    cochannel.plan(OFFICE, **OFFICE_FLAGS, max_changes=4, out=folder, _repeatable=True)
    return folder


def test_the_guide_shows_the_change_list(office):
    guide = (OFFICE.parents[1] / "docs/guides/wifi-plan.md").read_text(encoding="utf-8")
    assert (office / "changes.csv").read_text() in guide
    plan = json.loads((office / "summary.json").read_text())
    claims = re.search(r"(\d+) conflicts\n.*\n.* (\d+) are left", guide).groups()
    assert claims == (str(plan["present"]["conflicts"]), str(plan["conflicts"]))
    assert cochannel.check(OFFICE, office)["valid"]
    assert cochannel.check(office / "network.json", office)["valid"]


def test_a_formula_in_the_change_list_stays_text(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,now\n=1+1,0,0,auto\n")
    cochannel.plan(tmp_path / "a.csv", range=1, band=5, columns="channel=now", out=tmp_path / "p")
    assert list(csv.reader((tmp_path / "p/changes.csv").open()))[1] == ["'=1+1", "auto", "36"]


def test_a_stored_plan_still_opens(tmp_path):
    folder = shutil.copytree(OFFICE.parents[1] / "tests/samples/wifi-plan-1", tmp_path / "plan")
    found = cochannel.check(folder / "network.json", folder)
    assert (found["valid"], found["changes"], found["widths_mhz"]) == (True, 1, {"c": 80})
    assert cochannel.report(folder)["kind"] == "plan"
