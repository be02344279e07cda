"""The `[[figure]]` tables of an experiment file."""

import re
from collections.abc import Callable, Collection
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments.fields import text, texts, truth
from cochannel.experiments.figures.labels import OVER_TIME, are_numbers
from cochannel.experiments.figures.means import groups_of, kept, panels, setting
from cochannel.experiments.measures import MEASURES, OF_GROUPS, may_be_measured
from cochannel.experiments.model import BY_CELL, GROUPS, TIME, Experiment, Figure, Point
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import listed, quoted, suggestion

MAX_PANELS = 24
MAX_WORDS = 300
"""Characters of a label."""
WIDTHS_MM = (50, 500)
_BASELINES = ("relative_to", "difference_from")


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
    rates = ("throughput_mbps", "worst_throughput_mbps", "fairness")
    names = ("channels_used", *rates, "converged_s", "air_bytes", "wire_bytes")
    figures = (Figure(y, experiment.title, x, y, labels, {}) for y in names if y in measured)
    return tuple(each for each in figures if len(panels(experiment, each)) <= MAX_PANELS)


def _figure(table: Table, experiment: Experiment) -> Figure:
    table.allow([key for key in Figure._fields if key != "over_time"])
    labels = [series.label for series in experiment.series]
    kind = table.optional("kind", _one_of(("means", "distribution", "cdf")), "means")
    for key in table.values.keys() & {"x", *_BASELINES} if kind != "means" else ():
        raise table.error(f"{key} has no effect on a distribution", key)
    if table.values.keys() >= set(_BASELINES):
        raise table.error("give relative_to or difference_from, not both", "difference_from")
    lines = table.optional("lines", _varied(experiment), None)
    first = next((key for key in experiment.varied if key != lines and kind == "means"), None)
    x = table.optional("x", _measure([*experiment.varied, TIME]), first)
    if lines is not None and lines == x:
        raise table.error(f"{x} is on the x axis, so it cannot give the lines too", "lines")
    over_time = x == TIME and x not in experiment.varied
    read_y = _course if over_time else _one_of([BY_CELL]) if kind == "cdf" else _measure(())
    if lines == GROUPS and lines not in experiment.varied:
        if over_time or kind == "cdf":
            raise table.error("groups have their figures at the end of a run, one each", "lines")
        read_y, labels = _one_of(OF_GROUPS), [s for s in labels if groups_of(experiment, s)]
        if not labels:
            raise table.error('no series has groups; give one a mix, as "mix.P" = 0.5', "lines")
    y = table.get("y", read_y)
    baseline = _one_of([*(series.label for series in experiment.series), *_settings(experiment)])
    if y == BY_CELL and kind != "cdf":
        raise table.error(f'{y} is many values for each run, so it needs kind = "cdf"', "y")
    usual = [s.label for s in experiment.series if "protocol" in s.options or not over_time]
    usual = [label for label in usual if label in labels]
    figure = Figure(
        table.optional("name", _file_name, re.sub(r"[^\w-]", "_", y)[:100]),
        table.optional("title", lambda v, k: "" if v == "" else text(v, k), experiment.title),
        x,
        y,
        table.optional(
            "series",
            lambda v, k: tuple(_one_of(labels)(s, k) for s in texts(v, k)),
            tuple(usual or labels),
        ),
        table.optional("where", lambda value, _: _where(value, experiment), {}),
        table.optional("labels", lambda value, _: _labels(value, experiment), {}),
        table.optional("relative_to", baseline, None),
        kind,
        table.optional("log", truth, False),
        lines,
        over_time,
        table.optional("x_label", _words, None),
        table.optional("y_label", _words, None),
        table.optional("note", _words, None),
        table.optional("width", _width, None),
        table.optional("difference_from", baseline, None),
        table.optional("log_x", truth, None),
    )
    if figure.log_x and kind == "means" and (x is None or x in experiment.varied):
        along = [point.get(x or "") for point in kept(experiment, figure)]
        if not are_numbers(along):
            raise table.error(f"log_x needs numbers along x, not {x or 'the series'}", "log_x")
    if not 0 < (count := len(panels(experiment, figure))) <= MAX_PANELS:
        cause = f"this figure has {count} panels, and may have 1 to {MAX_PANELS}"
        raise table.error(f"{cause}; pick values with where = {{ key = value }}", "where")
    if over_time:
        _check_runs(table, experiment, figure)
    return figure


def _check_runs(table: Table, experiment: Experiment, figure: Figure) -> None:
    """If runs ended at different times, a late mean would be that of the slow ones alone."""
    point = kept(experiment, figure)[0]
    for series in experiment.series:
        if series.label in (*figure.series, figure.baseline):
            options = experiment.job(series, point, 0).options
            if "protocol" not in options:
                raise table.error(f"{series.label} is a plan, which has no course in time", "x")
            if "duration" not in options:
                cause = "a figure over time needs runs of one length"
                raise table.error(f"{cause}; give a duration under [settings]", "x")


def _settings(experiment: Experiment) -> dict[str, None]:
    """Each varied value, as `key = value`."""
    return dict.fromkeys(setting(*each) for point in experiment.points for each in point.items())


def _varied(experiment: Experiment) -> Callable[[Any, str], str]:
    def parse(value: Any, key: str) -> str:
        if value == GROUPS:
            return GROUPS
        if not experiment.varied:
            raise InputError(f"{key} must be a key of [vary], and nothing is varied")
        return _one_of(experiment.varied)(value, key)

    return parse


def _words(value: Any, key: str) -> str:
    """Empty text leaves a part of the figure out."""
    if value != "" and len(text(value, key)) > MAX_WORDS:
        raise InputError(f"{key} may have at most {MAX_WORDS} characters")
    return str(value)


def _width(value: Any, key: str) -> float:
    least, most = WIDTHS_MM
    if type(value) not in (int, float) or not least <= value <= most:
        raise InputError(f"{key} must be from {least} to {most} millimetres, not {value!r}")
    return float(value)


def _labels(value: Any, experiment: Experiment) -> dict[str, str]:
    """Two things of one name would be drawn as one."""
    if not isinstance(value, dict):
        raise InputError('labels must be a table, such as { dlf = "Ours", "loss = 0" = "No loss" }')
    known = dict.fromkeys(series.label for series in experiment.series)
    known |= {group: None for label in known for group in groups_of(experiment, label)}
    known |= _settings(experiment)
    taken = set(known.keys() - value.keys())
    for name, words in value.items():
        _one_of(known)(name, "a key of labels")
        if _words(text(words, f"the label of {name}"), "a label") in taken:
            raise InputError(f"two things would be called {quoted(words)}")
        taken.add(words)
    return dict(value)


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
        known = name in others or may_be_measured(name)
        return name if known else _one_of([*others, *MEASURES])(name, key)

    return parse


def _course(value: Any, key: str) -> str:
    name = text(value, key)
    return name if name.startswith("metrics_") else _one_of(OVER_TIME)(name, key)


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
