"""Wherever the project says which Pythons work, it says the same."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
MINORS = [int(each.rpartition(".")[2]) for each in PROJECT["classifiers"] if ":: 3." in each]


def test_the_metadata_and_the_manual_agree():
    assert PROJECT["requires-python"] == f">=3.{MINORS[0]},<3.{MINORS[-1] + 1}"
    for page in ("README.md", "docs/installing.md"):
        assert f"Python 3.{MINORS[0]} to 3.{MINORS[-1]}" in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize("minor", range(MINORS[0] - 1, MINORS[-1] + 2))
def test_make_refuses_any_other_python(minor):
    (check,) = re.findall(r"\$\(PYTHON\) -c '(.*)'", (ROOT / "Makefile").read_text())
    script = f"import sys; sys.version_info = (3, {minor}, 0); {check}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    refused = minor not in MINORS
    assert (done.returncode, "needs Python" in done.stderr) == (refused, refused)
