"""A protocol from before `scan`, `tally` and the rest may have such names for its own things."""

import pytest

import cochannel
from harness import graph

NAMES = ("scan", "tally", "measure", "senses", "parameters", "Parameters")
HEAD = """
from dataclasses import dataclass
from typing import NamedTuple
from cochannel_agents.api import Protocol

class Mixin:
    NAME = 7
"""
FORMS = {
    "method": ("def NAME(self): return 7", "self.NAME()"),
    "static method": ("NAME = staticmethod(lambda: 7)", "self.NAME()"),
    "property": ("NAME = property(lambda self: 7)", "self.NAME"),
    "class attribute": ("NAME = 7", "self.NAME"),
    "truth": ("NAME = True", "self.NAME + 6"),
    "table": ("NAME = {'a': 7}", "self.NAME['a']"),
    "slot": ("__slots__ = ('NAME',)\n    def __init__(self, *_): self.NAME = 7", "self.NAME"),
    "set at once": ("def __init__(s, *a): s.NAME = 7; super().__init__(*a)", "self.NAME"),
    "set on first use": (
        "def count(self): self.NAME = getattr(self, 'NAME', 0) + 7; return self.NAME",
        "self.count()",
    ),
    "set by name": (
        "def count(self): hasattr(self, 'NAME') or setattr(self, 'NAME', 7); return self.NAME",
        "self.count()",
    ),
    "plain class": ("class NAME: size = 7", "self.NAME.size"),
    "named tuple": ("class NAME(NamedTuple): size: int", "self.NAME(7).size"),
    "dataclass": ("@dataclass(frozen=True)\n    class NAME: size: list", "self.NAME([7]).size[0]"),
    "later base": ("", "self.NAME"),
}


def written(folder, members, channel, bases="Protocol"):
    start = f"def on_start(self):\n        self.tune({channel})\n        self.settle()"
    text = f"{HEAD}\nclass Old({bases}):\n    {members}\n    {start}\n"
    return folder / "old.py", text


@pytest.mark.parametrize("form", FORMS)
def test_it_keeps_its_own_value(tmp_path, form):
    bases = "Protocol, Mixin" if form == "later base" else "Protocol"
    file, text = written(tmp_path, *FORMS[form], bases)
    for name in NAMES:
        file.write_text(text.replace("NAME", name))
        result = cochannel.run(graph(cells="a"), f"{file}:Old", virtual=True, central=False)
        found = result["assignment"], result["metrics"], result["settings"]["set"]
        assert found == ({"a": [7]}, {}, {}), name


def test_it_runs_live_with_all_of_them(tmp_path):
    members = "; ".join(f"{name} = property(lambda self: 1)" for name in NAMES)
    file, text = written(tmp_path, members, " + ".join(f"self.{name}" for name in NAMES))
    file.write_text(text)
    assert cochannel.run(graph(cells="a"), f"{file}:Old", central=False)["assignment"] == {"a": [6]}


def test_set_is_refused_where_the_protocol_makes_its_own_parameters(tmp_path):
    members = "@dataclass(frozen=True)\n    class Parameters: size: int = 1\n    "
    members += "def __init__(self, *_): self.parameters = self.Parameters(7)"
    file, text = written(tmp_path, members, "self.parameters.size")
    file.write_text(text)
    result = cochannel.run(graph(cells="a"), f"{file}:Old", virtual=True)
    assert (result["assignment"], result["settings"]["set"]) == ({"a": [7]}, {})
    with pytest.raises(cochannel.InputError, match="for something of its own"):
        cochannel.run(graph(cells="a"), f"{file}:Old", virtual=True, set={"size": 2})
