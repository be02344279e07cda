"""Rules for the source that no linter checks: parts, private names, and patterns."""

import ast
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import cochannel.central
import cochannel_agents
from cochannel_agents.core.protocol import Protocol

PACKAGE = Path(cochannel_agents.__file__).parent
NOT_OURS = {"_replace", "_fields", "_asdict", "_make", "_field_defaults", "_exit", "_getframe"}
"""These are public in Python's library, in spite of their names."""
USES_PAHO = PACKAGE / "mqtt/fast_path.py"


def classes_of(*packages):
    for package in packages:
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for _, kind in inspect.getmembers(importlib.import_module(found.name), inspect.isclass):
                if kind.__module__ == found.name:
                    yield kind


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def foreign_names(text):
    """The private names that this source uses, or imports, and does not define itself."""
    defined, used = set(), set()
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                defined.add(name)
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.Name(name, ast.Store()):
                defined.add(name)
            case ast.Attribute(_, name) | ast.alias(name):
                used.add(name)
            case ast.Call(ast.Name("getattr" | "setattr" | "hasattr"), [_, ast.Constant(name), *_]):
                used.add(name)
    return set(filter(is_private, used)) - defined - NOT_OURS


def private_names_of(kind):
    """Those of the class, and those that its methods set on `self`."""
    set_by_bases = {"_abc_impl", "_is_protocol", "_is_runtime_protocol", "_cochannel_traits"}
    names = {*vars(kind)} - set_by_bases
    for member in filter(inspect.isfunction, vars(kind).values()):
        if member.__code__.co_filename == inspect.getfile(kind):  # Not one that is generated.
            names |= set(member.__code__.co_names)
    return set(filter(is_private, names)) - NOT_OURS


def test_no_protocol_is_more_than_two_classes_below_protocol():
    protocols = [
        c for c in classes_of(cochannel_agents, cochannel.central) if Protocol in c.__mro__
    ]
    assert len(protocols) > 20
    for kind in protocols:
        below = [base for base in kind.__mro__ if Protocol in base.__mro__[1:]]
        assert len(below) <= 2, below


def test_no_private_member_is_used_from_another_file():
    files = [file for file in PACKAGE.rglob("*.py") if file != USES_PAHO]
    found = {file.name: names for file in files if (names := foreign_names(file.read_text()))}
    assert found == {}


def test_no_class_shares_a_private_name_with_a_base_in_another_file():
    """That would be to override its private method, or to set its private attribute."""
    for kind in classes_of(cochannel_agents):
        for base in kind.__mro__[1:]:
            if (
                base.__module__.startswith("cochannel_agents")
                and base.__module__ != kind.__module__
            ):
                shared = private_names_of(kind) & private_names_of(base)
                assert shared == set(), (kind, base)


@pytest.mark.parametrize(
    "source",
    [
        "node._step()",
        "node._step = 1",
        "self._step()",
        "from a import _step",
        "getattr(a, '_step')",
    ],
)
def test_a_reach_into_another_file_is_seen(source):
    assert foreign_names(source) == {"_step"}


def plain_groups_repeated_possessively(text):
    """The lines on which a pattern has `(?:…)*+`, `(…)++` or `(?:…)?+`."""
    for number, line in enumerate(text.splitlines(), start=1):
        opened = []
        for found in re.finditer(r"\\.|\(\?>|\(|\)(?:[*+?]\+)?", line):
            if found[0].startswith("("):
                opened.append(found[0])
            elif found[0].startswith(")") and opened and (opened.pop(), len(found[0])) == ("(", 3):
                yield number


def test_a_group_that_is_repeated_possessively_is_atomic():
    """Before 3.11.5, Python's `re` skips the text of such a group's last, failed try (gh-100061).

    Debian 12 has 3.11.2. Writing the group as `(?>…)` means the same, and works there too.
    """
    assert list(plain_groups_repeated_possessively("(?>a(b)\\))*+\n(?:a(?>b))++")) == [2]
    files = [*PACKAGE.rglob("*.py"), *Path(cochannel.__file__).parent.rglob("*.py")]
    found = [(f.name, n) for f in files for n in plain_groups_repeated_possessively(f.read_text())]
    assert found == []
