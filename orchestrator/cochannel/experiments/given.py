"""An experiment that is given as a dict. Each object in it becomes a name that carries it."""

import itertools
import os
from collections.abc import Iterator, Mapping
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments.fields import text
from cochannel.experiments.model import FORMAT, NetworkName
from cochannel.inputs.objects import ClassName, as_if_read, check_distinct
from cochannel.inputs.planners import OwnPlanner, method_name
from cochannel.inputs.toml_lines import GivenTable, Table
from cochannel.inputs.toml_text import document_text
from cochannel.networks import Network
from cochannel.networks.formats.graphs.networkx_graph import Graph
from cochannel.setup.user_protocol import planner_for_other_processes, why_stays


def table_of(experiment: Mapping[str, Any], seen: dict[str, str]) -> tuple[Table, str]:
    """Its table, and the text of a file that repeats it from any folder.

    `seen` gains the name of each class and planner.
    """
    numbers = itertools.count(1)
    values = _with_network_names(experiment, numbers)
    if isinstance(series := values.get("series"), list | tuple):
        values["series"] = [_with_network_names(each, numbers) for each in series]
    values = as_if_read(values)
    folder = os.path.abspath(text(values.get("folder", "."), "folder"))
    values = _by_name(values | {"folder": folder}, seen)
    try:
        return GivenTable(values, "experiment"), document_text({"format": FORMAT} | values)
    except InputError as error:
        raise InputError(str(error), "experiment") from None


def _with_network_names(table: Any, numbers: Iterator[int]) -> Any:
    if not isinstance(table, Mapping):
        return table

    def named(source: Any) -> Any:
        if isinstance(source, str | os.PathLike | None):
            return source
        return NetworkName.of(source, next(numbers))

    given = table.get("network")
    several = isinstance(given, list | tuple) and all(map(_is_whole_network, given))
    return {**table, "network": list(map(named, table["network"])) if several else named(given)}


def _is_whole_network(value: object) -> bool:
    """A list may also be a single network, whose items are its rows."""
    return isinstance(value, str | os.PathLike | Network | Graph) or getattr(value, "ndim", 0) == 2


def _by_name(value: Any, seen: dict[str, str]) -> Any:
    """With each class or planner that the workers can load from its file as that file's name.

    Any other is named by its module, so that its runs never pass for those of the file.
    """
    if callable(value):
        value = method_name(value, "method")
    if isinstance(value, ClassName | OwnPlanner):
        check_distinct([seen.setdefault(value, value), value], "experiment")
    if isinstance(value, ClassName):
        return ClassName(value.given, by_module=True) if why_stays(value) else str(value)
    if isinstance(value, OwnPlanner):
        try:
            return str(planner_for_other_processes(value, "a sweep"))
        except InputError:
            module = getattr(value.function, "__module__", "")
            return OwnPlanner(f"{module}:{value.rpartition(':')[2]}", value.function)
    if isinstance(value, dict):
        return {_by_name(key, seen): _by_name(each, seen) for key, each in value.items()}
    return [_by_name(each, seen) for each in value] if isinstance(value, list) else value
