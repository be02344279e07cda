"""The hunt as users meet it: its command, its folder, and protocols that misbehave."""

import itertools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

import cochannel
from harness import graph

HERE = Path(__file__).parent
CELLS = "random:cells=10,range=0.5"
FEW = "random:cells=3,range=0.9"
COMMAND = [sys.executable, "-m", "cochannel"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(HERE / "faulty.py", tmp_path)
    monkeypatch.chdir(tmp_path)


def hunt(name, network=FEW, **options):
    return cochannel.hunt(network, f"faulty.py:{name}", **{"out": "case", "workers": 0} | options)


def repeated(cli, found):
    os.chdir("/")
    return cli(*found["command"], "--json")


@pytest.mark.parametrize("seed", range(5))
def test_announcing_only_once_shrinks_to_a_few_cells_and_a_plain_event(cli, seed):
    found = hunt("Once", CELLS, seed=seed)
    assert (found["rule"], found["warnings"]) == ("conflict", [])
    assert found["cells"] <= 3
    events = tomllib.loads(Path("case/faults.toml").read_text()).get("event", [])
    assert len(events) == found["events"] <= 2
    assert not {"--loss", "--jitter", "--reorder"}.intersection(found["command"])
    assert json.loads(Path("case/hunt.json").read_text()) == found
    traced = json.loads(Path("case/summary.json").read_text())
    result = json.loads(repeated(cli, found).stdout)
    assert (result["cells"], result["converged_s"]) == (found["cells"], None)
    assert result["conflicts"] == traced["conflicts"] > 0
    assert result["air"] == traced["air"]


def test_loss_is_replaced_by_a_partition():
    found = hunt("Once", "line:cells=2", kinds="loss")
    assert "--loss" not in found["command"]
    assert 'kind = "partition"' in Path("case/faults.toml").read_text()


def test_any_number_of_cores_finds_the_same_case():
    def found(workers):
        result = hunt("Rare", CELLS, kinds="join", workers=workers, out=f"on-{workers}")
        files = [
            Path(f"on-{workers}", name).read_text() for name in ("faults.toml", "network.json")
        ]
        return result["runs"], result["why"], files

    alone = found(0)
    assert alone[0] > 5
    assert found(2) == alone


def test_the_command_line_says_what_it_found_and_exits_with_1(cli):
    arguments = ["hunt", FEW, "--workers", 0, "--runs", 30, "--protocol"]
    status, printed, errors = cli(*arguments, "faulty.py:Once", "--out", "a b")
    assert status == 1
    assert "were still in conflict" in printed
    assert f"cochannel run '{Path.cwd()}/a b/network.json' --virtual" in printed
    status, printed, errors = cli(*arguments, "faulty.py:Numbered", "--out", "b", "--json")
    result = json.loads(printed)
    assert (status, result["found"], result["runs"], result["command"]) == (0, False, 30, None)
    assert "started" not in errors
    assert os.listdir("b") == ["hunt.json"]


def test_the_protocol_of_the_tutorial_settles_but_may_collide(cli):
    polite = f"{HERE.parents[1]}/examples/polite.py:Polite"
    assert cochannel.hunt(FEW, polite, runs=25, workers=0)["why"] is None
    found = cochannel.hunt(FEW, polite, expect="no-collisions", out="case", workers=0)
    assert found["rule"] == "collision"
    assert json.loads(repeated(cli, found).stdout)["collisions"]


def test_what_is_given_stays_fixed_and_reaches_the_command(cli):
    given = {"word": "a, b=c", "sizes": [2, 3], "loud": True}
    found = hunt("Raises", set=given, channels=[1, 2, 3, 9], t_max="1500ms", latency="20ms")
    assert "word='a, b=c', sizes=(2, 3), loud=True), (1, 2, 3, 9), 1.5" in found["why"]
    assert "--latency 0.02" in " ".join(found["command"])
    assert found["why"] in repeated(cli, found).stderr


def test_a_loss_of_0_is_fixed_too():
    assert hunt("Once", "line:cells=2", kinds="loss", runs=40, loss=0)["why"] is None


@pytest.mark.parametrize(
    ("name", "rule", "words"),
    [
        ("Raises", "error", "ValueError"),
        ("Spins", "flood", "the cells spin"),
        ("Polls", "flood", "the cells spin"),
        ("Floods", "flood", "floods"),
        ("Loops", "hang", "did not return"),
    ],
)
def test_a_protocol_that_breaks_down_is_a_finding(cli, name, rule, words):
    found = hunt(name, kinds="crash", watchdog=0.4 if rule == "hang" else 60)
    assert (found["rule"], found["cells"], found["events"]) == (rule, 1, 1)
    assert words in found["why"]
    assert words in Path(found["report"]).read_text()
    status, _, errors = repeated(cli, found)
    assert status == 1
    assert words in errors


def test_a_protocol_that_hangs_in_native_code_is_a_finding_with_its_line():
    found = hunt("LoopsInC", "line:cells=1", without="all", workers=1, watchdog=0.5)
    line = Path("faulty.py").read_text().splitlines().index("        max(self.settings.band())") + 1
    words = f"faulty.py:{line}: an event did not return"
    assert found["rule"] == "died"
    assert words in found["why"]
    assert words in Path(found["report"]).read_text()
    assert subprocess.run([*COMMAND, *found["command"]], capture_output=True, cwd="/").returncode


@pytest.mark.parametrize(
    ("name", "rule", "key"),
    [
        ("Flaps", "stuck", "stuck"),
        ("GivesUp", "silent", "silent"),
        ("Squats", "overstay", "hopping"),
    ],
)
def test_the_result_of_the_command_shows_the_failure(cli, name, rule, key):
    found = hunt(name, patience=30)
    shown = json.loads(repeated(cli, found).stdout)[key]
    assert found["rule"] == rule
    assert shown["overstays"] if key == "hopping" else shown == found["involved"]


def test_a_failure_that_does_not_come_again_says_so(monkeypatch):
    monkeypatch.setattr(random, "gone_wrong", None, raising=False)
    monkeypatch.delattr(random, "gone_wrong")
    found = hunt("Fickle", "line:cells=1", kinds="join", runs=20)
    assert "did not come again" in found["warnings"][0]


def test_a_file_gives_its_own_cells_whatever_they_are_called(cli):
    ids = ["central", 'a "b"', "=1+1", "</td><script>"]
    found = hunt("Once", graph(*itertools.pairwise(ids)))
    assert set(found["involved"]) < set(ids)
    assert "</td><script>" not in Path(found["report"]).read_text()
    assert json.loads(repeated(cli, found).stdout)["conflicts"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": "crsh"}, "did you mean 'crash'"),
        ({"kinds": "primary"}, "needs a hopping protocol"),
        ({"expect": "joy"}, "settles or no-collisions"),
        ({"runs": 0}, "--runs cannot be 0"),
        ({"faults": "x.toml"}, "draws its own --faults"),
        ({"horizon": 1}, "no effect on this protocol"),
        ({"set": {"nothing": 1}}, "nothing"),
        ({"out": "."}, "not empty"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message):
    with pytest.raises(cochannel.InputError, match=message):
        hunt("Numbered", **options)
    assert not Path("case").exists()


def descendants(parent):
    lists = Path(f"/proc/{parent}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_the_hunt(tmp_path, ending):
    arguments = ["--protocol", "faulty.py:Loops", "--watchdog", "1h", "--workers", "1", "--json"]
    process = subprocess.Popen(
        [*COMMAND, "hunt", FEW, *arguments, "--kinds", "crash"],
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    try:
        wait_for(lambda: any(tmp_path.glob("cochannel-*/*-faults.toml")))
        workers = descendants(process.pid)
        process.send_signal(ending)
        process.wait(120)
    finally:
        process.kill()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))
    printed = process.communicate()[0]
    if ending == signal.SIGINT:
        assert (process.returncode, json.loads(printed)["interrupted"]) == (130, True)


def test_a_stored_hunt_gets_its_page(tmp_path):
    shutil.copytree(HERE.parent / "samples" / "hunt-1", "stored")
    page = Path(cochannel.report("stored")["report"]).read_text()
    story = page[page.index('id="story"') : page.index("The whole run")]
    steps = ["Claim(channel=1)", "nobody", "join", "tunes to 1", "were still in conflict"]
    position = 0
    for step in steps:
        position = story.index(step, position)
    assert position
