"""No argument of the public API, whatever its type, ends in an error that is not ours."""

import inspect
import json
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import cochannel
from cochannel import CochannelError, InputError

PAIR = "line:cells=2"
NEVER_RIGHT = (
    object(),
    b"3",
    1j,
    print,
    [object()],
    {object(): 3},
    np.zeros((2, 2, 2)),
)
"""These are of the type of no argument."""
RIGHT_FOR_SOME = (None, True, 3, 2.5, -1, "", "?", [], [2], ["?"], [[1]], {}, {"a": 1}, {1}, int)
RIGHT_FOR_SOME += (
    float("nan"),
    10**400,
    np.int8(2),
    np.array([1.5]),
    range(2),
    (),
    Decimal(1),
    Fraction(1, 3),
)
DRAWS = 3
CALLS = {
    "run": {"network": PAIR, "virtual": True, "central": False},
    "Simulation": {"network": PAIR},
    "env": {"network": PAIR},
    "compare": {"network": PAIR, "protocols": ["dha"], "virtual": True, "central": False},
    "hunt": {"network": PAIR, "runs": 1, "workers": 0, "kinds": "latency"},
    "plan": {"network": PAIR},
    "info": {"network": PAIR},
    "load_network": {"source": PAIR},
    "check": {"network": PAIR, "result": "plan"},
    "draw": {"network": PAIR, "result": {"7": 1}},
    "report": {"folder": "gone"},
    "survey": {"hosts": "ssh://127.0.0.1:1"},  # With no band it is refused before any login.
    "sweep": {"experiment": "gone.toml"},
}
NOT_DRAWN = ("virtual", "workers", "view")
"""A fitting value would start processes or a server."""


@pytest.fixture(autouse=True)
def beside_a_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cochannel.plan(PAIR, out="plan")


def arguments_of(function):
    names = inspect.signature(function).parameters
    assert "keywords" not in names
    return [name for name in names if not name.startswith("_")]


def test_every_public_function_is_tried():
    public = {name for name in cochannel.__all__ if callable(getattr(cochannel, name))}
    errors = {name for name in public if name.endswith("Error") or name == "Interrupted"}
    assert public - errors == CALLS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_a_wrong_type_is_refused_by_the_name_of_its_argument(name):
    function = getattr(cochannel, name)
    for argument in arguments_of(function):
        for value in NEVER_RIGHT:
            try:
                function(**CALLS[name] | {argument: value})
            except InputError as error:
                named = "network" if argument == "source" else argument
                if argument in str(error) or named in str(error):
                    continue
                if (name, argument) == ("draw", "result") and isinstance(value, dict):
                    continue  # It names the cell.
                pytest.fail(f"{argument}={value!r} gave: {error}")
            pytest.fail(f"{argument}={value!r} was taken")


@pytest.mark.parametrize("name", CALLS)
def test_any_other_value_works_or_gets_an_error_of_ours(name):
    function, rng, escaped = getattr(cochannel, name), random.Random(0), []
    for argument in (a for a in arguments_of(function) if a not in NOT_DRAWN):
        for value in rng.sample(RIGHT_FOR_SOME, DRAWS):
            try:
                function(**CALLS[name] | {argument: value})
            except CochannelError:
                pass
            except Exception as error:
                escaped.append(f"{argument}={value!r:.20}: {error!r}")
    assert not escaped, "\n".join(escaped)


def test_the_methods_of_a_simulation_and_of_an_environment_are_guarded():
    simulation, env = cochannel.Simulation(PAIR), cochannel.env(PAIR, channels=2)
    env.reset()
    methods = {
        "seconds": simulation.advance,
        "event": simulation.strike,
        "kind": lambda value: simulation.strike(kind=value),
        "cells": lambda value: simulation.strike(kind="crash", cells=value),
        "seed": env.reset,
        "actions": env.step,
        "action": lambda value: env.step(dict.fromkeys(env.agents, value)),
        "agent": env.action_space,
    }
    for argument, method in methods.items():
        for value in NEVER_RIGHT:
            with pytest.raises(InputError, match=f"{argument}|kind is missing"):
                method(value)
    assert simulation.now == 0 and simulation.result()["faults"] == []


def test_a_misspelt_or_missing_argument_is_an_input_error_too():
    with pytest.raises(InputError, match="did you mean 'loss'"):
        cochannel.run(PAIR, los=0.1)
    with pytest.raises(InputError, match="result"):
        cochannel.check(PAIR)


def test_numpys_numbers_are_numbers():
    given = {"seed": 3, "loss": 0.25, "channels": [1, 6], "virtual": True, "duration": 9}
    as_numpy = {key: np.array(value)[()] for key, value in given.items()}
    as_numpy |= {"loss": np.float32(0.25), "set": {"probability": np.float32(0.5)}}
    result = cochannel.run(PAIR, "dsa", **as_numpy)
    assert repr(result) == repr(cochannel.run(PAIR, "dsa", set={"probability": 0.5}, **given))


def test_a_whole_float_is_a_whole_number():
    first, second = (cochannel.run("line:cells=5", virtual=True, seed=seed) for seed in (2, 2.0))
    assert json.dumps(first) == json.dumps(second)


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("seed", "2", 2),
        ("seed", None, 0),
        ("range", Decimal("1.5"), 1.5),
        ("range", Fraction(3, 2), 1.5),
        ("overlap", ["1", "0.5"], [1, 0.5]),
    ],
)
def test_what_the_release_took_for_a_number_is_still_taken(name, given, meant):
    options = {"virtual": True, "central": False, "band": 2.4}
    first, second = (cochannel.run(PAIR, **options, **{name: each}) for each in (given, meant))
    assert json.dumps(first) == json.dumps(second)
