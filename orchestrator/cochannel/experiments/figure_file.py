"""The `[[figure]]` tables of an experiment file."""

import re
from collections.abc import Callable, Collection
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments.fields import text, texts, truth
from cochannel.experiments.means import panels
from cochannel.experiments.measures import MEASURES, may_be_measured
from cochannel.experiments.model import Experiment, Figure, Point
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import listed, quoted, suggestion

MAX_PANELS = 24


def read_figures(top: Table, experiment: Experiment) -> tuple[Figure, ...]:
    figures: dict[str, Figure] = {}
    for table in top.tables("figure"):
        figure = _figure(table, experiment)
        if figures.setdefault(figure.name.lower(), figure) is not figure:
            raise table.error(f"two figures are called {figure.name}; give each a name", "name")
    return tuple(figures.values())


def default_figures(experiment: Experiment, measured: Collection[str]) -> tuple[Figure, ...]:
    """For a file that asks for none: the main measures against the first varied key."""
    labels = tuple(series.label for series in experiment.series)
    x = next(iter(experiment.varied), None)
    names = ("channels_used", "throughput_mbps", "converged_s", "air_bytes", "wire_bytes")
    figures = (Figure(y, experiment.title, x, y, labels, {}) for y in names if y in measured)
    return tuple(each for each in figures if len(panels(experiment, each)) <= MAX_PANELS)


def _figure(table: Table, experiment: Experiment) -> Figure:
    table.allow(Figure._fields)
    labels = [series.label for series in experiment.series]
    y = table.get("y", _measure(()))
    kind = table.optional("kind", _one_of(("means", "distribution")), "means")
    for key in table.values.keys() & {"x", "relative_to"} if kind == "distribution" else ():
        raise table.error(f"{key} has no effect on a distribution", key)
    first = next(iter(experiment.varied), None) if kind == "means" else None
    figure = Figure(
        table.optional("name", _file_name, y),
        table.optional("title", text, experiment.title),
        table.optional("x", _measure(experiment.varied), first),
        y,
        table.optional(
            "series", lambda v, k: tuple(_one_of(labels)(s, k) for s in texts(v, k)), tuple(labels)
        ),
        table.optional("where", lambda value, _: _where(value, experiment), {}),
        table.optional("relative_to", _one_of(labels), None),
        kind,
        table.optional("log", truth, False),
    )
    if not 0 < (count := len(panels(experiment, figure))) <= MAX_PANELS:
        cause = f"this figure has {count} panels, and may have 1 to {MAX_PANELS}"
        raise table.error(f"{cause}; pick values with where = {{ key = value }}", "where")
    return figure


def _one_of(choices: Collection[str]) -> Callable[[Any, str], str]:
    def parse(value: Any, key: str) -> str:
        if (name := text(value, key)) not in choices:
            hint = suggestion(name, choices) or f"; choose from {listed(list(choices), 60)}"
            raise InputError(f"{key} cannot be {quoted(name)}{hint}")
        return name

    return parse


def _measure(others: Collection[str]) -> Callable[[Any, str], str]:
    def parse(value: Any, key: str) -> str:
        name = text(value, key)
        return name if may_be_measured(name) else _one_of([*others, *MEASURES])(name, key)

    return parse


def _file_name(value: Any, key: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,99}", name := text(value, key)):
        raise InputError(f"{key} becomes a file's name, so use only letters, digits, - and _")
    return name


def _where(value: Any, experiment: Experiment) -> Point:
    """Each key has the list of the values that are kept."""
    if not isinstance(value, dict):
        raise InputError("where must be a table, such as { loss = 0.1 }")
    kept = {}
    for key, wanted in value.items():
        known = [point[_one_of(experiment.varied)(key, "where")] for point in experiment.points]
        kept[key] = wanted if isinstance(wanted, list) and wanted not in known else [wanted]
        for each in kept[key]:
            if each not in known:
                raise InputError(f"where asks for {key} = {each!r}, which is not in [vary]")
    return kept
