"""Each guide, followed as it is written, in a folder that has the checkout's examples.

A block that starts with a file's name is saved, and the `sh` blocks are one shell session. A `bash`
block needs other machines or servers, which the tests of launchers and deployments stand in for.
"""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cochannel.launchers.brokers import free_port
from live.rig import need_mosquitto

ROOT = Path(__file__).parent.parent
GUIDES = sorted(path.stem for path in (ROOT / "docs/guides").glob("*.md"))
MADE = {
    "access-points": ["runs/rehearsal/summary.json"],
    "deploying": ["runs/lab/summary.json", "city/compose.yaml"],
    "hunting": ["runs/outage/report.html", "runs/found/report.html"],
    "learning": ["runs/greedy/report.html", "runs/learners/throughput_by_cell.pdf"],
    "mixing": ["runs/mixed/report.html"],
    "overhead": ["runs/cost/drh/summary.json"],
    "scans": ["runs/school/report.html", "runs/school/undo"],
    "security": ["lab/broker/mosquitto.conf", "lab/credentials/ca.crt"],
    "sweeps": ["runs/lossy/converged_s.pdf", "runs/lossy/report.html"],
    "training": ["runs/stepped/faults.toml"],
    "wifi-plan": ["runs/office/changes.csv", "runs/office/report.html"],
}
PRINTED = {
    "machines": r"Conflicts +0\b",
    "own-planner": r"(?s)Your plan .*Backhaul",
    "own-protocol": r"Conflicts +0\b",
    "training": r"0.0 {'idle': True}",
    "view": r"partition +6.4 s",
    "hunting": r"dha .* colliding",
}


def script_of(guide, folder):
    text = (ROOT / f"docs/guides/{guide}.md").read_text(encoding="utf-8")
    script = ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language in ("python", "toml"):
            (folder / block.partition("\n")[0].removeprefix("# ")).write_text(block)
        elif language == "sh":
            script += block.replace("  # fails", " && exit 9 || test $? = 1")
    assert "cochannel " in script
    return script


def with_a_free_port(script, folder):
    """The usual one may be somebody's."""
    port, config = str(free_port()), "broker_config/local.conf"
    (folder / config).parent.mkdir()
    (folder / config).write_text((ROOT / config).read_text().replace("1883", port))
    return script.replace("1883", port).replace("mosquitto -c", f"{need_mosquitto()} -c")


@pytest.mark.parametrize("guide", GUIDES)
def test_its_commands_do_the_job(guide, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = script_of(guide, tmp_path)
    if "mosquitto" in script:
        script = with_a_free_port(script, tmp_path)
    script = f'cochannel() {{ "{sys.executable}" -m cochannel "$@"; }}\n{script}'
    script = f'python() {{ "{sys.executable}" "$@"; }}\n{script}'
    with (tmp_path / "printed").open("w") as printed:
        shell = subprocess.Popen(
            ["bash", "-ec", script], cwd=tmp_path, stdout=printed, stderr=printed, process_group=0
        )
    try:
        status = shell.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):  # What it left in the background.
            os.killpg(shell.pid, signal.SIGKILL)
    printed = (tmp_path / "printed").read_text()
    assert status == 0 and "error:" not in printed, printed
    assert guide in MADE | PRINTED, "say what this guide makes or prints"
    assert [name for name in MADE.get(guide, ()) if not (tmp_path / name).exists()] == []
    assert re.search(PRINTED.get(guide, ""), printed), printed
    if guide == "deploying":
        assert json.loads((tmp_path / "runs/lab/summary.json").read_text())["cells"] == 2
