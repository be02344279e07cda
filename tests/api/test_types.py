"""The declared types are those of real results, and mypy holds a user's script to them."""

import inspect
import subprocess
import sys
import typing
from types import NoneType, UnionType
from typing import Any

import pytest

import cochannel
from api.results_of import ROOT, results
from cochannel.options.declaring import declared
from cochannel.options.reading import WiFi
from cochannel.solvers import Tuning
from cochannel.types.others import PlanSettings

FUNCTIONS = [name for name in cochannel.__all__ if name.islower()]


def returned(name):
    return inspect.signature(getattr(cochannel, name)).return_annotation


def misfits(value, hint, at):
    """What to change in the types, so that they fit the value."""
    origin, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, UnionType):
        choices = [NoneType if each is Any else each for each in inner]  # MaybeNone
        yield from min((list(misfits(value, each, at)) for each in choices), key=_closeness)
    elif typing.is_typeddict(hint) and type(value) is dict:
        hints, where = typing.get_type_hints(hint), f"{hint.__name__} in {hint.__module__}"
        for key in value.keys() - hints.keys():
            yield f"add `{key}: {type(value[key]).__name__}` to {where}"
        for key in hint.__required_keys__ - value.keys():
            yield f"remove `{key}` from {where}, or make it NotRequired"
        for key in value.keys() & hints.keys():
            yield from misfits(value[key], hints[key], f"`{key}` of {where}")
    elif origin in (list, dict) and type(value) is origin:
        for key, each in value.items() if origin is dict else enumerate(value):
            yield from misfits(key, inner[0], at) if origin is dict else ()
            yield from misfits(each, inner[-1], at)
    elif hint is not Any and type(value) is not hint and (type(value), hint) != (int, float):
        yield f"let {at} hold {type(value).__name__}"


def _closeness(found):
    return bool(found), any(each.startswith("let ") for each in found)


def test_the_types_are_those_of_real_results(tmp_path):
    made = list(results(tmp_path))
    to_do = {each for name, result in made for each in misfits(result, returned(name), name)}
    assert not to_do, "\n".join(sorted(to_do))
    unseen = set(FUNCTIONS) - {name for name, _ in made} - {"draw", "env", "load_network"}
    assert not unseen, "give it a type in cochannel.types, and call it in results_of.py"
    assert all(typing.is_typeddict(returned(name)) for name, _ in made)


def test_a_key_that_is_new_gone_or_changed_is_noticed():
    result = cochannel.info("line:cells=2") | {"novel": 1, "isolated": None}
    del result["notes"]
    assert sorted(misfits(result, returned("info"), "info")) == [
        "add `novel: int` to InfoResult in cochannel.types.others",
        "let `isolated` of InfoResult in cochannel.types.others hold NoneType",
        "remove `notes` from InfoResult in cochannel.types.others, or make it NotRequired",
    ]


def test_settings_that_are_shown_only_when_given_are_typed():
    given = {*declared(WiFi), *Tuning._fields} - {"curve", "own_widths"}
    assert not given - typing.get_type_hints(PlanSettings).keys(), "add them in cochannel.types"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_keyword_has_a_type(name):
    for each in inspect.signature(getattr(cochannel, name)).parameters.values():
        assert each.annotation not in (Any, each.empty) and each.kind is not each.VAR_KEYWORD


def test_mypy_catches_the_slips_in_a_users_script():
    """`make test-release` does the same against the wheel. Here, lint has filled mypy's cache."""
    pytest.importorskip("mypy")
    command = [sys.executable, "-m", "mypy", "tests/release/users_script.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
