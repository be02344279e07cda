"""How the command starts: its flags, and Ctrl-C before it is under way."""

import os
import subprocess
import sys

import pytest

from harness import SMALL

CTRL_C_ON_IMPORT = """
import signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                {then}

sys.meta_path.insert(0, Finder())
"""


@pytest.mark.parametrize(
    ("module", "then"),
    [("typer", "raise"), ("cochannel.networks", "raise ImportError('as numpy does') from None")],
)
def test_ctrl_c_during_the_imports_ends_it_quietly(tmp_path, monkeypatch, module, then):
    (tmp_path / "sitecustomize.py").write_text(CTRL_C_ON_IMPORT.format(module=module, then=then))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    line = [sys.executable, "-m", "cochannel", "info", SMALL]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--protocol", "dlf", "--protocol=ch"),
        ("compare", "--protocols", "dlf", "--protocols", "ch"),
        ("run", "--on", "local", "--on", "local"),
    ],
)
def test_a_flag_that_would_read_as_both_is_refused_twice(cli, words):
    status, stdout, stderr = cli(*words, SMALL, "--virtual")
    assert (status, stdout, f"{words[1]} is given more than once" in stderr) == (2, "", True)


def test_any_other_flag_overrides_itself_with_a_warning(cli):
    line = ("run", SMALL, "--virtual", "--json", "--set", "forget=20", "--set", "calm=3")
    plain, twice = cli(*line, "--seed", 2), cli(*line, "--seed", 1, "--seed", 2)
    assert (plain.status, plain.stderr, plain.stdout) == (0, "", twice.stdout)
    assert twice.stderr == "warning: --seed is given more than once, and only the last counts\n"
