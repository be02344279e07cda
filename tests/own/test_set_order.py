"""A seed repeats a protocol that depends on the order of a set of ids."""

import csv
import json
import os
import subprocess
import sys

import pytest

import cochannel

NETWORK = "line:cells=6"
WALKER = """\
from cochannel_agents.api import Protocol

class Walker(Protocol):
    def on_start(self):
        order = list({str(number) for number in range(40)})
        self.tune(channel := 1 + order.index(self.id) % 12)
        self.tally(f"cell{self.id}", channel)
        self.settle()
"""


@pytest.fixture
def walker(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    (tmp_path / "walker.py").write_text(WALKER)
    return f"{tmp_path}/walker.py:Walker"


@pytest.fixture(scope="module")
def channels():
    """Those that the cells take where the hash seed is 0."""
    code = "print(*{str(number) for number in range(40)})"
    order = python("-c", code, PYTHONHASHSEED="0").split()
    return {cell: [1 + order.index(cell) % 12] for cell in "012345"}


def python(*words, **variables):
    line = [sys.executable, *words]
    return subprocess.check_output(line, env=os.environ | variables, text=True)


def test_the_command(walker, channels):
    words = ("run", NETWORK, "--virtual", "--no-central", "--protocol", walker, "--json")
    result = json.loads(python("-m", "cochannel", *words))
    assert result["assignment"] == channels
    assert not any("hash" in warning for warning in result["warnings"])


def test_live_agents(walker, channels):
    assert cochannel.run(NETWORK, walker, duration=0.5, central=False)["assignment"] == channels


def test_the_workers_of_a_sweep(walker, channels, tmp_path):
    (tmp_path / "sweep.toml").write_text(
        f'network = "{NETWORK}"\nprotocols = ["{walker}"]\nseeds = 1\n'
    )
    cochannel.sweep(tmp_path / "sweep.toml", tmp_path / "out")
    (row,) = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    assert {cell: [float(row[f"metrics_cell{cell}"])] for cell in channels} == channels


def test_the_workers_of_a_hunt(walker, tmp_path):
    (tmp_path / "walker.py").write_text(WALKER + "        raise ValueError(hash('id'))")
    found = cochannel.hunt("line:cells=1", walker, runs=1, out=tmp_path / "out")
    assert python("-c", "print(hash('id'))", PYTHONHASHSEED="0").strip() in found["why"]


@pytest.mark.skipif(not sys.flags.hash_randomization, reason="this process has hash seed 0")
@pytest.mark.parametrize(
    ("order", "warned"),
    [
        ("list({str(number) for number in range(40)})", True),
        ("list(set('012345'))", True),
        ("list(dict.fromkeys('012345').keys() - ['9'])", True),
        ("list(dict.fromkeys('012345').keys())", False),
    ],
)
def test_the_callers_interpreter_warns_of_a_protocol_with_sets(walker, tmp_path, order, warned):
    (tmp_path / "walker.py").write_text(
        WALKER.replace("list({str(number) for number in range(40)})", order)
    )
    run = cochannel.run(NETWORK, walker, virtual=True)
    hunt = cochannel.hunt("line:cells=1", walker, runs=1, workers=0, out=tmp_path / "out")
    for result in (run, hunt):
        assert any("walker.py:5: the order of a set" in w for w in result["warnings"]) == warned
