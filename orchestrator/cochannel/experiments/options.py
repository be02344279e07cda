"""The settings that an experiment file may give: the options of `run` and `plan`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from cochannel.api.plans import Plan
from cochannel.api.runs import Run
from cochannel.errors import InputError
from cochannel.inputs.planners import is_own_planner
from cochannel.options.declaring import declared
from cochannel.options.running import Keeping, Login, Viewing
from cochannel.setup.protocols import Entry
from cochannel.solvers import Tuning
from cochannel.solvers.methods import METHODS

FOR_ONE_RUN = (*declared(Keeping), *declared(Viewing), "commands")
RUNNING, PLANNING = (
    {key: option for key, option in declared(group).items() if key not in ("seed", *FOR_ONE_RUN)}
    for group in (Run, Plan)
)
OPTIONS = PLANNING | RUNNING
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_NUMBER_LISTS = ("overlap", "primary_share")
_OBJECTIVE_OF = {"weights": "demand", "site_penalty": "interference"}


def checked(value: Any, key: str) -> Any:
    """The API reads the value. This only sees to it that it is of a type which the API takes."""
    kinds = {kind for each in (RUNNING, PLANNING) if key in each for kind in each[key].kinds}
    if key == "faults" and isinstance(value, list | dict):
        tables = value.get("link_table") if isinstance(value, dict) else None
        if isinstance(tables, list) and any(isinstance(t, dict) and "file" in t for t in tables):
            raise InputError("faults that name a link table's file must be in a file themselves")
        return value
    if isinstance(value, list):
        fits = Iterable in kinds and all(type(each) is int for each in value)
        fits = fits or (list in kinds and all(type(each) is str for each in value))
        fits = fits or (key in _NUMBER_LISTS and all(type(each) in (int, float) for each in value))
    elif isinstance(value, dict):
        fits = Mapping in kinds and all(isinstance(v, str | int | float) for v in value.values())
    else:
        fits = isinstance(value, str) and str in kinds
        fits = fits or type(value) in kinds or (type(value) is int and float in kinds)
    if not fits or (isinstance(value, float) and math.isnan(value)):
        wanted = " or ".join(word for kind, word in _WORDS.items() if kind in kinds) or "a table"
        raise InputError(f"{key} must be {wanted}, not {value!r}")
    return value


def named_files(options: Mapping[str, Any]) -> dict[str, str]:
    known = RUNNING if "protocol" in options else PLANNING
    return {k: v for k, v in options.items() if known[k].is_path and isinstance(v, str)}


def input_files(options: Mapping[str, Any]) -> dict[str, str]:
    """Those that the results depend on."""
    return {key: file for key, file in named_files(options).items() if key not in declared(Login)}


def has_effect(key: str, options: Mapping[str, Any], protocol: Entry | None) -> bool:
    """Whether a setting that is shared by all series is one that this series takes.

    Only what the series would be refused alone, for having no use for it, is kept from it.
    """
    if key == "sticky" and isinstance(options[key], bool) != (protocol is not None):
        return False  # It is yes or no for a run, and a file for a plan.
    if protocol is not None:
        if key == "objective" and not protocol.objectives:
            return options[key] in protocol.aims
        return key in RUNNING and protocol.has_use_for(key)
    objective = options.get("objective", "count")
    if key in Tuning._fields and key != "max_changes":
        method = METHODS.get(objective, {}).get(options["method"])
        unknown = method is None and not is_own_planner(options["method"])
        return unknown or (method is not None and key in method.settings)
    return key in PLANNING and _OBJECTIVE_OF.get(key, objective) == objective
