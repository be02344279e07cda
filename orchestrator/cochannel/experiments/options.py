"""The settings that an experiment file may give. They are read off the API's own signatures."""

import inspect
import math
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cochannel.api import load_network, plan, run
from cochannel.errors import InputError
from cochannel.runners.access import LOGIN_KEYS
from cochannel.runners.options import protocol_named
from cochannel.solvers import Tuning
from cochannel.solvers.methods import METHODS

_SET_BY_THE_SWEEP = ("seed", "out", "export", "trace")
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def _keywords(function: Callable[..., Any]) -> dict[str, Any]:
    hints = typing.get_type_hints(function)
    names = list(inspect.signature(function).parameters)[1:]
    return {n: hints[n] for n in names if not n.startswith("_") and n not in _SET_BY_THE_SWEEP}


LOADING = _keywords(load_network)
RUNNING = _keywords(run) | LOADING
PLANNING = _keywords(plan) | LOADING
del PLANNING["sticky"]  # A file here, but yes or no for a run.
OPTIONS = PLANNING | RUNNING
INPUT_FILES = ("faults", "radio", "demands")
LOGIN_FILES = tuple(key for key in LOGIN_KEYS if key != "username")


def checked(value: Any, key: str) -> Any:
    """The API reads the value. This only sees to it that it is of a type which the API takes."""
    kinds = [typing.get_origin(k) or k for k in typing.get_args(OPTIONS[key]) or [OPTIONS[key]]]
    if isinstance(value, list):
        fits = Iterable in kinds and all(type(each) is int for each in value)
    elif isinstance(value, dict):
        fits = Mapping in kinds and all(isinstance(v, str | int | float) for v in value.values())
    else:
        fits = type(value) in kinds or (type(value) is int and float in kinds)
    if not fits or (isinstance(value, float) and math.isnan(value)):
        wanted = " or ".join(word for kind, word in _WORDS.items() if kind in kinds) or "a table"
        raise InputError(f"{key} must be {wanted}, not {value!r}")
    return value


def has_effect(key: str, options: Mapping[str, Any], protocol: str | None) -> bool:
    """Whether a setting that is shared by all series is one that this series takes."""
    if protocol is not None:
        if key == "horizon":
            return protocol_named(protocol).looks_ahead
        return key in RUNNING and (key not in ("objective", "method") or protocol == "central")
    if key in Tuning._fields:
        method = METHODS.get(options.get("objective", "count"), {}).get(options["method"])
        return method is not None and key in method.settings
    return key in PLANNING
