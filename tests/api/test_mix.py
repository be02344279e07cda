"""Several protocols in one network, in virtual time."""

import csv
import json
import re
from pathlib import Path

import pytest

import cochannel
from cochannel import InputError
from cochannel_agents.api import Protocol

NETWORK = "random:cells=12,side=100,range=45,seed=1"
POLITE = f"{Path(__file__).parents[2] / 'examples' / 'polite.py'}:Polite"


class Stubborn(Protocol):
    def on_start(self):
        self.tune(1)
        self.settle()


def run(protocol, mix, network=NETWORK, **options):
    return cochannel.run(network, protocol, mix=mix, virtual=True, central=False, **options)


def members(mix, **options):
    groups = run("random", mix, duration=0.01, channels=3, **options)["groups"]
    return {name: set(group["cells"]) for name, group in groups.items()}


@pytest.mark.parametrize(("first", "other"), [("dlf", "least-congested"), ("mgm", "dsa")])
def test_the_groups_add_up_to_the_run(first, other):
    result = run(first, {other: 0.5}, throughput="shannon", loss=0.1)
    a, b = result["groups"].values()
    assert list(result["groups"]) == [first, other]
    assert (result["malformed"], result["stuck"], len(a["cells"]), len(b["cells"])) == (0, [], 6, 6)
    assert a["conflicts"] == b["conflicts"] == 0
    assert a["conflicts_with_others"] == b["conflicts_with_others"] == result["conflicts"]
    assert a["air_bytes"] + b["air_bytes"] == result["air"]["bytes"]
    assert a["switches"] + b["switches"] == result["switches"]
    assert a["throughput_mbps"] + b["throughput_mbps"] == pytest.approx(result["throughput_mbps"])


@pytest.mark.parametrize(("first", "other"), [("dlf", "anneal"), ("mgm", "dsa")])
def test_a_share_of_0_gives_the_plain_result(first, other):
    options = {"loss": 0.2, "random_faults": 2, "seed": 3}
    mixed = run(first, {other: 0}, **options)
    assert mixed.pop("groups")[other]["cells"] == []
    assert mixed == run(first, None, **options)


def test_a_share_of_1_runs_as_that_protocol_alone():
    mixed, plain = run("least-congested", "dlf=100%"), run("dlf", None)
    for key in ("assignment", "converged_s", "duration_s", "messages", "air"):
        assert mixed[key] == plain[key]


def test_a_larger_share_contains_a_smaller_and_the_seed_draws_them():
    smaller = members({"dsa": 0, "mgm": 0})
    for share in (0.1, 0.25, 0.5):
        larger = members({"mgm": share, "dsa": share})
        assert smaller["dsa"] < larger["dsa"] and smaller["mgm"] < larger["mgm"]
        smaller = larger
    assert members({"dsa": 0.5}, seed=1) != members({"dsa": 0.5}, seed=2)
    thirds = members(dict.fromkeys(("dsa", "mgm", "cfl"), 1 / 3), network="line:cells=10")
    assert sorted(map(len, thirds.values())) == [0, 3, 3, 4]


def test_no_message_crosses_groups_and_a_promise_holds_only_within_one(tmp_path):
    result = run("dlf", {"dsa": 0.5}, out=tmp_path, trace=True)
    group = {cell: name for name, each in result["groups"].items() for cell in each["cells"]}
    with open(tmp_path / "trace.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["event"] != "sent"]
    assert {group[row["cell"]] for row in rows} == {"dlf", "dsa"}
    assert all(group[row["cell"]] == group[row["sender"]] for row in rows)
    assert result["conflicts"] > 0 and result["converged_s"] is not None
    assert cochannel.check(NETWORK, tmp_path)["problems"] == []

    def problems(**changes):
        groups = {name: each | changes.get(name, {}) for name, each in result["groups"].items()}
        (tmp_path / "summary.json").write_text(json.dumps(result | {"groups": groups}))
        return "; ".join(cochannel.check(NETWORK, tmp_path)["problems"])

    assert "'dsa': the result says that conflicts_with_others is 0" in problems(
        dsa={"conflicts_with_others": 0}
    )
    assert "each of the network's cells once" in problems(dsa={"cells": []})
    assert "conflicts at the end" in problems(dlf={"cells": list(group)}, dsa={"cells": []})


def test_a_class_can_be_mixed_in_and_is_stuck_only_in_its_own_conflicts():
    result = run("least-congested", {Stubborn: 0.5})
    (own,) = (group for name, group in result["groups"].items() if name.endswith(":Stubborn"))
    assert own["conflicts"] > 0 == own["conflicts_with_others"]
    assert set() < set(result["stuck"]) <= set(own["cells"])


def test_frames_of_another_protocol_take_the_control_channel():
    def air(other, **options):
        options |= {"network": "random:cells=8,range=2", "bitrate": 2400, "duration": 6}
        result = run("mgm", {other: 0.5}, round=0.3, channels=3, **options)
        collided = sum(
            result["air_by_cell"][c]["collided"] for c in result["groups"]["mgm"]["cells"]
        )
        return collided, result["air"]["busiest_share"]

    assert air("dsa", mac="aloha")[0] > air("random", mac="aloha")[0]
    assert air("dsa")[1] > 1.5 * air("random")[1]


def test_an_option_goes_to_the_protocols_that_have_a_use_for_it():
    options = {"set": {"steps": 48, "period": 2}, "sense_miss": 0.1, "objective": "throughput"}
    groups = run("dsa", {"anneal": 0.3, "least-congested": 0.3}, duration=1, **options)["groups"]
    assert (groups["anneal"]["set"]["steps"], groups["least-congested"]["set"]["period"]) == (48, 2)
    assert [group["objective"] for group in groups.values()] == ["count", "throughput", "count"]


def test_a_column_is_read_as_people_type_it(tmp_path):
    def groups(*names):
        rows = (f"{cell},{cell},0,{name}\n" for cell, name in enumerate(names))
        (tmp_path / "aps.csv").write_text("id,x,y,runs\n" + "".join(rows))
        found = run("dlf", None, tmp_path / "aps.csv", range=2, columns="protocol=runs")["groups"]
        return {name: group["cells"] for name, group in found.items()}

    assert groups("DLF", "Least congested") == {"dlf": ["0"], "least-congested": ["1"]}
    assert groups("", "") == {"dlf": ["0", "1"]}
    with pytest.raises(InputError, match=r"aps\.csv: cell '1' has the protocol 'dfl'"):
        groups("dlf", "dfl")


def test_a_column_names_protocols_but_never_has_a_file_loaded(tmp_path):
    sites, out = tmp_path / "aps.csv", tmp_path / "run"
    sites.write_text(f"id,x,y,runs\na,0,0,dsa\nb,10,0,{POLITE}\nc,20,0,\nd,30,0,Polite\n")
    options = {"network": sites, "range": 15, "columns": "protocol=runs"}
    with pytest.raises(InputError, match="Code is never loaded on a network's word"):
        run("dlf", None, **options)
    groups = run("dlf", {POLITE: 0}, out=out, **options)["groups"]
    assert {name: group["cells"] for name, group in groups.items()} == {
        "dlf": ["c"],
        "dsa": ["a"],
        POLITE: ["b", "d"],
    }
    assert cochannel.check(out / "network.json", out)["valid"]
    cochannel.report(out)
    data = re.search(r'id="data"[^>]*>(.*?)</script>', (out / "report.html").read_text())[1]
    assert json.loads(data)["groups"] == [["dlf", [2]], ["Polite", [1, 3]], ["dsa", [0]]]
    with pytest.raises(InputError, match="never loaded"):
        run("dlf", None, out / "network.json")


@pytest.mark.parametrize(
    ("mix", "options", "words"),
    [
        ("dsa=0.7,mgm=0.4", {}, "add up to 1.1"),
        ({"dsa": -0.1}, {}, "the share of dsa must be between 0 and 1"),
        ("dsa", {}, "must be P=SHARE"),
        ("dsa=0.1,dsa=0.2", {}, "twice"),
        (0.5, {}, "mix"),
        ({3: 0.5}, {}, "mix"),
        ("dssa=0.5", {}, "unknown protocol 'dssa'"),
        ("central=0", {}, "central cannot share a network with dlf"),
        ("lease=0.5", {}, "lease cannot share a network"),
        ("drh=0.5", {}, "drh cannot share a network"),
        ("mif=0.5", {"bitrate": 9600}, "mif reaches cells out of range"),
        ("dsa=0.5", {"demand": 2}, "--mix dsa: .* cannot serve this network's demands"),
        ("dsa=0.5", {"horizon": 2}, "--horizon has no effect"),
        ("dsa=0.5", {"set": "steps=50"}, "no parameter is called 'steps'"),
        ({POLITE: 0.1, "other/polite.py:Polite": 0.1}, {}, "have one name"),
    ],
)
def test_bad_mixes_are_refused(mix, options, words):
    with pytest.raises(InputError, match=words):
        run("dlf", mix, **options)


def test_a_hunt_refuses_a_mix():
    with pytest.raises(InputError, match="hunt each protocol alone"):
        cochannel.hunt(NETWORK, "dlf", mix="dsa=0.5", workers=0)
