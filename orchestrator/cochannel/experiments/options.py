"""The settings that an experiment file may give. They are read off the API's own signatures."""

import inspect
import math
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cochannel.api import load_network, plan, run
from cochannel.errors import InputError
from cochannel.setup.access import LOGIN_KEYS
from cochannel.setup.constraints import AIMS
from cochannel.setup.leasing import LeaseOptions
from cochannel.solvers import Tuning
from cochannel.solvers.methods import METHODS
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.protocols.lease import Station

FOR_ONE_RUN = ("out", "export", "trace")
_SET_BY_THE_SWEEP = ("seed", *FOR_ONE_RUN)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def _keywords(function: Callable[..., Any]) -> dict[str, Any]:
    hints = typing.get_type_hints(function)
    names = list(inspect.signature(function).parameters)[1:]
    return {n: hints[n] for n in names if not n.startswith("_") and n not in _SET_BY_THE_SWEEP}


LOADING = _keywords(load_network)
RUNNING = _keywords(run) | LOADING
PLANNING = _keywords(plan) | LOADING
OPTIONS = PLANNING | RUNNING | {"sticky": bool | str}
"""`sticky` is yes or no for a run, and a file for a plan."""
_INPUT_FILES = ("faults", "radio", "demands", "sticky")
_OBJECTIVE_OF = {"weights": "demand", "site_penalty": "interference"}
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


def input_files(options: Mapping[str, Any]) -> dict[str, str]:
    return {key: options[key] for key in _INPUT_FILES if isinstance(options.get(key), str)}


def has_effect(key: str, options: Mapping[str, Any], protocol: type[Protocol] | None) -> bool:
    """Whether a setting that is shared by all series is one that this series takes.

    Only what the series would be refused alone, for having no use for it, is kept from it.
    """
    if key == "sticky" and isinstance(options[key], bool) != (protocol is not None):
        return False
    if protocol is not None:
        if key == "objective" and options["protocol"] not in AIMS:
            return bool(options[key] == protocol.objective)
        if key in vars(LeaseOptions()):
            return issubclass(protocol, Station)
        return key in RUNNING and (key != "horizon" or protocol.looks_ahead)
    objective = options.get("objective", "count")
    if key in Tuning._fields:
        method = METHODS.get(objective, {}).get(options["method"])
        return method is None or key in method.settings
    return key in PLANNING and _OBJECTIVE_OF.get(key, objective) == objective
