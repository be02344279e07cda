"""`check` on true results, on doctored ones and on damaged ones."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import cochannel
from cochannel import InputError
from harness import PROTOCOLS, SMALL

SAMPLES = Path(__file__).parent.parent / "samples"
LINE = "line:cells=4,range=1.5"
PLAN = json.loads((SAMPLES / "plan-1.json").read_text())


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))


def rewrite(path, change):
    text = change(path.read_text())
    path.write_bytes(text if isinstance(text, bytes) else text.encode())


def test_the_run_folder_of_format_1_is_still_read():
    """A run of dha through the sample faults, with two collisions."""
    verdict = cochannel.check(LINE, SAMPLES / "run-1")
    assert verdict["assignment"] == {"0": [1], "1": [3], "2": [1], "3": [2]}
    assert (verdict["channels_used"], verdict["conflicts"]) == (4, 0)
    assert verdict["collision_seconds"] == pytest.approx((6 - 5.20974) + (13.1 - 11.9))
    collisions, blind_hops = verdict["problems"]
    assert collisions.startswith("2 collisions")
    assert blind_hops.startswith("2 hops")


@pytest.mark.parametrize("result", ["plan-1.json", "run-1/summary.json"])
def test_the_json_results_of_format_1_are_still_read(result):
    assert cochannel.check(LINE, SAMPLES / result)["problems"] == []


def test_a_new_run_folder_has_every_file_key_and_column_of_format_1(tmp_path):
    def keys(value, above=()):
        for key, inner in value.items() if isinstance(value, dict) else ():
            yield (*above, key)
            yield from keys(inner, (*above, key)) if key != "messages_by_kind" else ()

    faults = SAMPLES / "faults-1.toml"
    cochannel.run(LINE, "dha", virtual=True, faults=faults, duration=16, out=tmp_path)
    for old in (SAMPLES / "run-1").iterdir():
        before, now = old.read_text(), (tmp_path / old.name).read_text()
        if old.suffix == ".json":
            assert set(keys(json.loads(before))) <= set(keys(json.loads(now)))
        else:
            assert now.startswith(before.splitlines()[0])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_run_passes_its_check_and_its_files_agree(protocol, tmp_path):
    result = cochannel.run(SMALL, protocol, virtual=True, time_limit=0.1, out=tmp_path)
    problems = cochannel.check(SMALL, tmp_path)["problems"]
    baseline = ".baselines." in PROTOCOLS[protocol].__module__
    if baseline and result["collisions"] and result["objective"] == "count":  # By design.
        assert problems.pop().startswith(f"{result['collisions']} collision")
    assert problems == []
    assert cochannel.check(SMALL, tmp_path / "summary.json")["problems"] == []
    with open(tmp_path / "overhead.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["signalling"] == "1"]
    assert {key: sum(int(row[key]) for row in rows) for key in result["messages"]} == result[
        "messages"
    ]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"assignment": PLAN["assignment"] | {"0": [1]}}, "1 conflict at the end: '0' and '1'"),
        ({"assignment": PLAN["assignment"] | {"0": []}}, "1 cell with no channel: '0'"),
        ({"assignment": {"0": [2], "1": [1], "2": [2]}}, "1 cell with no channel: '3'"),
        ({"assignment": PLAN["assignment"] | {"x": [1]}}, "not cells of this network: 'x'"),
        ({"settings": {"channels": [1, 6]}}, "outside the band: 2"),
        ({"channels_used": 1}, "channels_used is 1, but it is 2"),
        ({"span": 1}, "span is 1, but it is 2"),
        ({"links": 9}, "links is 9, but it is 3"),
        ({"objective": "throughput", "throughput_mbps": 99}, "throughput_mbps is 99"),
    ],
)
def test_a_doctored_result_fails(change, problem, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(PLAN | change))
    verdict = cochannel.check(LINE, tmp_path / "plan.json")
    assert not verdict["valid"]
    assert problem in verdict["problems"][0]


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("summary.json", "1.99026", "0", "collision_seconds is 0, but it is 1.99026"),
        ("timeline.csv", "16.000000,3,2\n", "", "not where the timeline ends: '3'"),
        ("timeline.csv", "9.100000,1,1\n", "", "1 stay past t_max"),
    ],
)
def test_a_doctored_folder_fails(folder, file, old, new, problem):
    rewrite(folder / file, lambda text: text.replace(old, new))
    assert any(problem in each for each in cochannel.check(LINE, folder)["problems"])


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("summary.json", '"cells": 4,', '"cells": 4', "summary.json:4: not valid JSON"),
        ("summary.json", '"cells": 4,', '"cells": 5, "cells": 4,', "the key .cells. twice"),
        ("summary.json", '"format": 1', '"format": 2', "reads format 1, not 2"),
        ("summary.json", '"assignment"', '"plan"', 'no "assignment"'),
        ("summary.json", '"0": [', '"0": ["x",', "cell '0' must have a list"),
        ("summary.json", '"t_max": 2.0', '"t_max": "2"', "settings.t_max cannot be"),
        ("summary.json", '"duration_s": 16.0', '"duration_s": NaN', "duration_s cannot be"),
        ("timeline.csv", "time_s", "when", "timeline.csv:1: .*time_s,cell,channels"),
        ("timeline.csv", "4.000000,3,1", "1,3,1", "timeline.csv:4: .*order of time"),
        ("timeline.csv", "4.000000,3,1", "nan,3,1", "timeline.csv:4: time_s"),
        ("timeline.csv", "4.000000,3,1", "4,3,one", "timeline.csv:4: channels"),
        ("timeline.csv", "4.000000,3,1", "4,000000,3,1", "timeline.csv:4: a row needs"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_place(folder, file, old, new, cause):
    rewrite(folder / file, lambda text: text.replace(old, new))
    with pytest.raises(InputError, match=cause):
        cochannel.check(LINE, folder)


def by_row(change):
    return lambda text: "".join(change(*line.split(",")) + "\n" for line in text.splitlines())


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").upper(),
        lambda text: "Run 1\n\n" + text.replace(",", ", "),
        lambda text: text.replace("\n", "\n  \n,,\n"),
        by_row(lambda time, cell, on: f'x,{cell},"{on}",{time},'),
        by_row(lambda time, cell, on: f"{time},{cell},{on}{'.0' * on.isdigit()}"),
    ],
)
def test_a_timeline_that_another_program_saved_gives_the_same_verdict(folder, save):
    rewrite(folder / "timeline.csv", save)
    assert cochannel.check(LINE, folder) == cochannel.check(LINE, SAMPLES / "run-1")
