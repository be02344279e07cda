"""Python objects give what their files give, and tables come back as their files have them."""

import csv
import json

import numpy as np
import pytest

import cochannel
from cochannel import InputError
from cochannel_agents.api import Protocol

LINE = "line:cells=4"
QUICK = {"virtual": True, "central": False}
UNDRAWN = [{"y": "metrics_none"}]
"""Figures take most of a small sweep's time, and one with no value is not drawn."""
SITES = [{"x": 0.0, "y": 0.125}, {"x": 1.125, "y": 0.125}, {"x": 50.125, "y": 0.125}]
GAINS = np.array([[1, 1e-6, 0], [1e-7, 1, 1e-9], [np.nan, 1e-9, 1]])


def rows_in(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_faults_as_objects_are_stored_as_a_file_that_replays(tmp_path):
    events = [
        {"at": np.int64(5), "kind": "crash", "cells": np.array([2])},
        {"at": "9s", "kind": "restart", "cells": ("2",)},
    ]
    for name, faults in {
        "list": events,
        "dict": {"event": events, "link": [{"loss": 0.2}]},
    }.items():
        result = cochannel.run(LINE, faults=faults, out=tmp_path / name, **QUICK)
        assert [fault["kind"] for fault in result["faults"]] == ["crash", "restart"]
        assert (result["messages"]["lost"] > 0) == (name == "dict")
        assert cochannel.run(LINE, faults=tmp_path / name / "faults.toml", **QUICK) == result
    with pytest.raises(InputError, match=r"faults: event\[2\]: the network has no cell '9'"):
        cochannel.run(LINE, faults=[*events, {"at": 1, "kind": "crash", "cells": [9]}], **QUICK)


@pytest.mark.parametrize("options", [{}, {"band": 5, "width": 40, "channels": "36-48"}])
def test_tables_are_the_csv_files_as_records(tmp_path, options):
    result = cochannel.run(LINE, tables=True, out=tmp_path / "a", **options, **QUICK)
    assert json.loads(json.dumps(result)) == result
    for name in ("timeline", "series"):
        stored = rows_in(tmp_path / "a" / f"{name}.csv")
        assert [row["time_s"] for row in result[name]] == [float(row["time_s"]) for row in stored]
        assert stored[0].keys() <= result[name][0].keys()
    last = {row["cell"]: row["channels"] for row in result["timeline"]}
    assert last == {cell: on for cell, on in result["assignment"].items() if on}
    assert {row.get("width_mhz") for row in result["timeline"]} == {options.get("width")}
    assert sum(row["air_bytes"] for row in result["series"]) == result["air"]["bytes"]
    assert "timeline" not in json.loads((tmp_path / "a" / "summary.json").read_text())


def test_positions_come_as_an_array_or_as_any_kind_of_table():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(SITES)
    forms = [SITES, frame, frame.to_numpy(), frame.to_numpy().tolist(), frame.to_dict("list")]
    for form in (*forms, frame.to_records(index=False), pandas.DataFrame(frame.to_numpy())):
        network = cochannel.load_network(form, range=2)
        assert (list(network.ids), list(network.links)) == (["0", "1", "2"], [(0, 1)])
        assert network.cells[1].position == (1.125, 0.125)
    named = frame.assign(site=["a", 'b,"', "=c"], demand=[2, None, 1])
    for form in (named.set_index("site"), named.rename(columns={"site": "name"}).convert_dtypes()):
        plan = cochannel.plan(form, range=2)
        assert {cell: len(on) for cell, on in plan["assignment"].items()} == {
            "a": 2,
            'b,"': 1,
            "=c": 1,
        }
    square = pandas.DataFrame(GAINS, index=list("abc"), columns=list("abc"))
    assert list(cochannel.load_network(square).ids) == list("abc")


def test_gains_score_as_the_same_signals_in_a_file_do(tmp_path):
    (tmp_path / "s.csv").write_text("tx,rx,rssi\n0,1,-40\n1,0,-50\n1,2,-70\n2,1,-70\n")
    dbm = [[0, -40, None], [-50, 0, -70], [-np.inf, -70, 0]]
    options = {"objective": "throughput", "channels": 1, "directed": True}
    plans = [cochannel.plan(each, **options) for each in (tmp_path / "s.csv", GAINS, dbm)]
    assert len({json.dumps(plan["throughput_by_cell"]) for plan in plans}) == 1
    assert list(cochannel.load_network(GAINS, min_signal=-60).links) == [(0, 1)]
    assert list(cochannel.load_network(GAINS > 1e-8).links) == [(0, 1)]


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (np.zeros((4, 3)), "4 by 3"),
        ([[0, 1], [2]], "a row of x and y"),
        ([], "a row of x and y"),
        (np.zeros((3, 2)), "needs --range"),
        (GAINS * 1e7, "gains from 0 to 1"),
        ({"x": [1, 2], "y": [1]}, "lists of one length"),
        ([{"colour": 1, "size": "x", "age": 3}], "network:1: "),
    ],
)
def test_an_array_that_is_no_network_is_refused(network, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.info(network)


def test_an_experiment_as_a_dict_is_stored_as_a_file_that_replays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.edges").write_text("a b\nb c\n")
    crash = {"at": 5, "kind": "crash", "cells": ["a"]}
    experiment = {
        "network": "net.edges",
        "series": [{"protocol": "dlf", "label": "=ours"}],
        "settings": {"central": False},
        "figure": UNDRAWN,
        "vary": {"loss": np.array([0, 0.25]), "faults": [[], [crash]]},
    }
    rows = cochannel.sweep(experiment, "a", workers=1)["rows"]
    assert [(row["series"], row["loss"], row["faults"]) for row in rows] == [
        ("=ours", loss, faults) for loss in (0, 0.25) for faults in ([], [crash])
    ]
    assert [row["channels_used"] for row in rows] == [2] * 4
    assert list(rows[0]) == list(rows_in("a/results.csv")[0])
    monkeypatch.chdir(tmp_path / "a")
    again = cochannel.sweep("experiment.toml", ".", tables=True)
    assert (again["resumed"], again["rows"]) == (4, rows)
    with pytest.raises(InputError, match="experiment: vary: loss must be"):
        cochannel.sweep(experiment | {"vary": {"loss": [True]}})


def test_a_sweep_of_a_notebooks_class_never_mixes_two_of_its_states(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "w").write_text("1")

    class Mine(Protocol):
        files = ("w",)
        weights = np.array([1, 2, 3, 4])

        def on_start(self):
            self.tune(self.weights[int(self.id)])
            self.settle()

    Mine.__module__ = "a_notebook"
    experiment = {"network": LINE, "protocols": [Mine], "settings": {"central": False}}
    experiment |= {"figure": UNDRAWN}
    assert [row["conflicts"] for row in cochannel.sweep(experiment, "a")["rows"]] == [0]
    assert cochannel.sweep(experiment | {"seeds": 2}, "a")["resumed"] == 1
    with pytest.raises(InputError, match="move it into a file"):
        cochannel.sweep(experiment, workers=2)
    (tmp_path / "w").write_text("2")
    with pytest.raises(InputError, match="/w has changed"):
        cochannel.sweep(experiment | {"seeds": 2}, "a")
    Mine.weights[1] = 1
    with pytest.raises(InputError, match="a_notebook:Mine has changed"):
        cochannel.sweep(experiment | {"seeds": 2}, "a")
    unkept = cochannel.sweep(experiment | {"figure": [{"y": "conflicts"}]})
    assert unkept["rows"][0]["conflicts"] == unkept["figures"][0]["points"][0]["mean"] == 1


def test_a_sweep_takes_networks_and_planners_as_objects_and_never_mixes_two_states(tmp_path):
    spare = [0]

    def in_turn(graph, channels):
        return {cell: 1 + spare[0] + number for number, cell in enumerate(graph)}

    in_turn.__module__ = "a_notebook"
    places = np.array([[0, 0], [1, 0], [2, 0]])
    experiment = {"network": [places, 2 * places], "methods": [in_turn], "figure": UNDRAWN}
    experiment |= {"vary": {"range": [1.5, 2.5]}}
    rows = cochannel.sweep(experiment, tmp_path)["rows"]
    assert [(row["network"], row["links"], row["channels_used"]) for row in rows] == [
        ("network 1", 2, 3),
        ("network 1", 3, 3),
        ("network 2", 0, 3),
        ("network 2", 2, 3),
    ]
    assert cochannel.sweep(experiment, tmp_path)["resumed"] == 4
    with pytest.raises(InputError, match="move it into a file"):
        cochannel.sweep(experiment, workers=2)
    spare[0] = 1
    with pytest.raises(InputError, match="a_notebook:in_turn has changed"):
        cochannel.sweep(experiment, tmp_path)
    spare[0], places[2, 1] = 0, 1
    with pytest.raises(InputError, match=r"network 1 .* has changed"):
        cochannel.sweep(experiment, tmp_path)


def test_a_planner_may_answer_with_a_series():
    series = pytest.importorskip("pandas").Series({"1": 2, "0": 1})
    plan = cochannel.plan("line:cells=2", method=lambda graph, channels: series)
    assert plan["assignment"] == {"0": [1], "1": [2]}
