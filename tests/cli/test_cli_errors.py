"""Bad input gets one message and status 2; a failure gets status 1."""

import shlex
import sys
from pathlib import Path

import pytest

import cochannel
from harness import SMALL

RUN = f"run {SMALL} --virtual"
AGENT = "agent --broker mqtt://127.0.0.1:1 --run r --position 0,0 --range 1 --id a --duration 0.1"
FILES = {
    "bad.col": "p edge 2 1\ne 1 9\n",
    "empty.csv": "",
    "sites.csv": "id,x,y\na,0,0\nb,1,0\n",
    "kind.toml": '[[event]]\nat = 1\nkind = "flood"\n',
    "cell.toml": '[[event]]\nat = 1\nkind = "crash"\ncells = ["nobody"]\n',
    "broken.json": "{",
}
BAD_INPUT = {
    "info missing.col": "missing.col",
    "info bad.col": "bad.col:2",
    "info empty.csv": "empty.csv",
    "info sites.csv": "--range",
    "info sites.csv --range nan": "range",
    "info sites.csv --range -1": "range",
    "info sites.csv --range 1 --columns x": "--columns",
    "info random:cells=0": "cells",
    f"plan {SMALL} --objective best": "best",
    f"plan {SMALL} --method magic": "magic",
    f"plan {SMALL} --time-limit soon": "--time-limit",
    f"check {SMALL} missing.json": "missing.json",
    f"check {SMALL} broken.json": "broken.json",
    f"check {SMALL} .": "summary.json",
    f"{RUN} --protocol dfl": "dlf",
    f"{RUN} --protocol ch --no-central": "--no-central",
    f"{RUN} --duration -1": "--duration",
    f"{RUN} --duration inf": "--duration",
    f"{RUN} --t-sense 3s": "--t-max",
    f"{RUN} --round 0": "--round",
    f"{RUN} --channels 0": "--channels",
    f"{RUN} --loss 1.5": "--loss",
    f"{RUN} --loss nan": "--loss",
    f"{RUN} --latency -5ms": "--latency",
    f"{RUN} --random-faults -1": "--random-faults",
    f"{RUN} --broker embedded": "--virtual",
    f"{RUN} --faults missing.toml": "missing.toml",
    f"{RUN} --faults kind.toml": "kind.toml:3",
    f"{RUN} --faults cell.toml": "cell.toml:4",
    f"{RUN} --out bad.col": "never overwrites",
    f"{RUN} --out bad.col/inside": "cannot write",
    f"run {SMALL} --broker http://127.0.0.1": "mqtt://",
    f"run {SMALL} --broker mqtt://127.0.0.1:99999": "mqtt://",
    f"{AGENT} --position 1": "--position",
    f"{AGENT} --position 1,nan": "--position",
    f"{AGENT} --range 0": "--range",
    f"{AGENT} --id ''": "--id",
    "agent --id a": "--broker is missing",
}


@pytest.mark.parametrize("line", BAD_INPUT)
def test_bad_input_gets_one_line(cli, line):
    for name, text in FILES.items():
        Path(name).write_text(text)
    status, stdout, stderr = cli(*shlex.split(line), "--json")
    assert (status, stdout) == (2, "")
    (message,) = (line for line in stderr.splitlines() if not line.startswith("note: "))
    assert message.startswith("error: ")
    assert BAD_INPUT[line] in message


@pytest.mark.parametrize("line", ["fly", "run --fast", "run --seed one", "plan", "deploy x"])
def test_bad_flags_get_the_usage(cli, line):
    status, stdout, stderr = cli(*line.split())
    assert (status, stdout) == (2, "")
    assert "Usage" in stderr
    assert "Traceback" not in stderr


def test_too_few_channels_for_a_plan_is_status_1(cli):
    status, stdout, stderr = cli("plan", "random:cells=5,range=2", "--channels", 4, "--json")
    assert (status, stdout) == (1, "")
    assert stderr.startswith("error: ")
    assert "unexpected" not in stderr


def test_an_install_for_agents_alone_says_what_it_lacks(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "iotcore", None)
    monkeypatch.setattr("cochannel.api.info", lambda _: __import__("absent_library.part"))
    for command, module in (("run", "iotcore"), ("info", "absent_library")):
        status, _, stderr = cli(command, SMALL)
        assert status == 1
        assert f"error: this needs {module}, which an install for agents alone" in stderr


def test_a_bug_shows_no_traceback_unless_asked(cli, monkeypatch):
    monkeypatch.setattr("cochannel.api.info", lambda _: 1 / 0)
    status, _, stderr = cli("info", SMALL)
    assert (status, len(stderr.splitlines())) == (1, 1)
    monkeypatch.setenv("COCHANNEL_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        cli("info", SMALL)


def test_out_never_overwrites(cli):
    cochannel.run(SMALL, virtual=True, out="earlier")
    before = {path: path.read_bytes() for path in Path("earlier").iterdir()}
    status, _, stderr = cli(*RUN.split(), "--seed", 1, "--out", "earlier")
    assert status == 2
    assert "never overwrites" in stderr
    assert {path: path.read_bytes() for path in Path("earlier").iterdir()} == before


def test_bad_settings_leave_no_folder(cli):
    assert cli(*RUN.split(), "--loss", 2, "--out", "new").status == 2
    assert not Path("new").exists()
