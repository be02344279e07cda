"""On a system like Windows, imitated by taking away the calls and modules that it lacks."""

import json
import os
import subprocess
import sys

import pytest

import cochannel
from harness import SMALL

WITHOUT_UNIX = """
import contextlib, io, json, os, sys, uuid
sys.modules.update(fcntl=None, resource=None)
del os.fork, os.geteuid, os.fchmod, os.killpg
from cochannel.cli.main import main

outcomes = []
for line in sys.argv[1:]:
    sys.argv, said = ["cochannel", *line.split()], io.StringIO()
    try:
        with contextlib.redirect_stderr(said), contextlib.redirect_stdout(io.StringIO()):
            main()
    except SystemExit as ending:
        outcomes.append([ending.code, said.getvalue()])
print(json.dumps(outcomes))
"""


def without_unix(folder, *lines):
    command = [sys.executable, "-c", WITHOUT_UNIX, *lines]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return dict(zip(lines, json.loads(done.stdout), strict=True))


def test_what_needs_fork_says_so_and_writes_nothing(tmp_path):
    outcomes = without_unix(
        tmp_path,
        f"run {SMALL} --out new",
        f"compare {SMALL} --protocols dlf --out new",
        "sweep hopping --out new",
        f"deploy {SMALL} --target compose --out new",
        f"broker-config {SMALL} --out new",
        "agent",
        "central",
        "watch",
    )
    for line, (status, said) in outcomes.items():
        assert (status, "needs a system with fork" in said) == (1, True), (line, said)
    assert "--virtual" in outcomes[f"run {SMALL} --out new"][1]
    assert list(tmp_path.iterdir()) == []


def test_virtual_runs_plans_checks_and_reports_need_no_fork(tmp_path):
    lines = [
        f"run {SMALL} --virtual --out new",
        f"check {SMALL} new",
        "report new",
        f"plan {SMALL}",
    ]
    assert without_unix(tmp_path, *lines) == {line: [0, ""] for line in lines}


def in_workers(monkeypatch, folder, code):
    """Each Python that is started from now on runs this code first."""
    (folder / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def test_a_hunt_needs_no_sighup(monkeypatch, tmp_path):
    in_workers(monkeypatch, tmp_path, "import signal\ndel signal.SIGHUP")
    assert cochannel.hunt("line:cells=2", runs=1)["found"] is False


def test_workers_that_cannot_start_are_not_blamed_on_the_protocol(monkeypatch, tmp_path):
    code = "import os, sys\nif '--process-name' in sys.orig_argv: os._exit(1)"
    in_workers(monkeypatch, tmp_path, code)
    with pytest.raises(cochannel.CochannelError, match="worker processes die as they start"):
        cochannel.hunt("line:cells=2", runs=1)
