"""Logging never stops a radio, and a lost terminal never loses a run."""

import contextlib
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

import cochannel
from live.rig import EIGHT, PATIENCE_S, agent_processes, wait_for

CHATTY = """\
from cochannel_agents.api import Protocol

class Chatty(Protocol):
    def on_start(self):
        print("x" * 100_000)
        self.tune(1 + int(self.id))
        self.settle()
"""


@pytest.fixture(params=["full", "closed", "unread", "broken"])
def spoilt(request):
    """Runs a command with such a standard error, and gives its result."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    os.set_blocking(writing, True)
    if request.param == "broken":
        os.close(reading)
    redirection = {"full": "2>/dev/full", "closed": "2>&-"}.get(request.param, "")

    def run(*args):
        line = ["sh", "-c", f'exec "$@" {redirection}', "-", sys.executable, "-m", "cochannel"]
        options = {"stdout": subprocess.PIPE, "stderr": writing, "timeout": PATIENCE_S}
        return json.loads(subprocess.run([*line, *args, "--json"], check=True, **options).stdout)

    yield run
    os.close(writing)
    if request.param != "broken":
        os.close(reading)


def test_an_agent_goes_on(spoilt, mosquitto):
    cells = ("--network", "random:cells=2,range=2", "--round", "0.2", "--duration", "2.5s")
    result = spoilt("agent", "--broker", mosquitto.url, "--run", "r", *cells)
    assert sorted(result["assignment"].values()) == [[1], [2]]


def test_a_protocol_that_prints_goes_on(spoilt, tmp_path):
    (tmp_path / "p.py").write_text(CHATTY)
    result = spoilt("run", "random:cells=2,range=2", "--protocol", f"{tmp_path}/p.py:Chatty")
    assert (result["assignment"], result["complete"]) == ({"0": [1], "1": [2]}, True)


def test_the_prints_of_a_deployed_protocol_stay_out_of_the_result(command, mosquitto, tmp_path):
    text = (Path(__file__).parents[2] / "examples" / "polite.py").read_text()
    hear = "signal: float) -> None:\n"
    (tmp_path / "p.py").write_text(text.replace(hear, f"{hear}        print('overheard')\n"))
    cells = ("--network", "line:cells=2", "--protocol", f"{tmp_path}/p.py:Polite")
    agent = command("agent", "--broker", mosquitto.url, "--run", "r", *cells, "--json")
    agent.wait_to_say("overheard")
    assert agent.stop()["assignment"].keys() == {"0", "1"}


def test_a_run_is_saved_when_its_terminal_closes(tmp_path):
    ours, theirs = pty.openpty()
    line = ["setsid", "--ctty", sys.executable, "-m", "cochannel", "run", EIGHT, "--duration", "99"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*line, "--out", tmp_path], env=environment, **streams) as process:
        os.close(theirs)
        wait_for(lambda: len(agent_processes(process.pid)) == 8, "the agents")
        wait_for(lambda: b"8 of 8 agents settled" in os.read(ours, 65536), "the cells to settle")
        os.close(ours)
        assert process.wait(PATIENCE_S) == 130
    assert cochannel.check(EIGHT, tmp_path)["valid"]
