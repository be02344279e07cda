"""The tutorial, followed as it is written, in an empty folder."""

import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import forked

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def form(text):
    """Its words. The figures change with any change to the timers or to a hunt's draws."""
    return " ".join(re.sub(r"[0-9]+(\.[0-9]+)?", "N", text).split())


def carry_out(line, folder):
    program, *words = shlex.split(line, comments=True)
    if program == "cochannel":
        done = forked.run(*words, cwd=folder)
    else:
        env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # A reader has none of ours.
        command = [sys.executable, "-m", program, *words]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == line.endswith("# fails"), (line, done.stdout, done.stderr)
    assert "error:" not in done.stderr
    return done.stdout


def test_it_goes_from_nothing_to_a_figure(tmp_path):
    printed = ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE):
        if language in ("python", "toml"):
            name, _, text = block.partition("\n")
            with open(tmp_path / name.removeprefix("# "), "a") as file:
                file.write(text)
        elif language == "sh":
            printed = "".join(carry_out(line, tmp_path) for line in block.splitlines())
        elif language == "text":
            assert form(block) in form(printed)
    assert len((tmp_path / "thrifty.py").read_text().splitlines()) < 50
    assert (tmp_path / "found/report.html").exists()

    def points(name):
        assert (tmp_path / f"patience/{name}.pdf").exists()
        with open(tmp_path / f"patience/{name}.csv") as file:
            rows = list(csv.DictReader(file))
        assert all(row["n"] == row["runs"] for row in rows)
        return {(row["series"], row["x"]): float(row["mean"]) for row in rows}

    retreats, times = points("metrics_retreats"), points("converged_s")
    assert retreats["Thrifty", "1"] > retreats["Thrifty", "16"]
    assert times["Thrifty", "4"] < times["Thrifty", "16"]
    assert times["dsa", "1"] == times["dsa", "16"] and times["mgm", "1"] == times["mgm", "16"]
