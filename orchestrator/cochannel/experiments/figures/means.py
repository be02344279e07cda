"""The points of a figure. A mean is only ever taken over the seeds of one series at one point."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cochannel.experiments.model import TIME, Experiment, Figure, Point, shown

Runs = Mapping[int, Mapping[str, Any]]
"""By seed: a run's measures or, for a figure over time, a list of values for each."""
Samples = Mapping[tuple[str, str], Runs]
"""By series and the `repr` of the point."""


class Mean(NamedTuple):
    mean: float
    margin: float | None
    """Half of the 95% interval, from Student's t. One value gives none."""


class Source(NamedTuple):
    """The runs of one series at one point, and the line of a panel that they belong to."""

    line: str
    series: str
    point: Point


def mean_of(values: Sequence[float]) -> Mean:
    from scipy.special import stdtrit

    if len(values) < 2:
        return Mean(values[0], None)
    error = statistics.stdev(values) / math.sqrt(len(values))
    return Mean(statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975)) * error)


def kept(experiment: Experiment, figure: Figure) -> list[Point]:
    return [p for p in experiment.points if all(p[k] in v for k, v in figure.where.items())]


def setting(key: str, value: Any) -> str:
    return f"{key} = {shown(value)}"


def _called(figure: Figure, *names: str) -> str:
    return ", ".join(figure.labels.get(name, name) for name in names)


def fixed(experiment: Experiment, figure: Figure) -> str:
    """The varied keys that have one value throughout this figure."""
    first, *others = kept(experiment, figure)
    keys = (key for key in first if all(point[key] == first[key] for point in others))
    shown_elsewhere = (figure.x, figure.lines)
    return _called(figure, *(setting(k, first[k]) for k in keys if k not in shown_elsewhere))


def panels(experiment: Experiment, figure: Figure) -> dict[str, list[Source]]:
    """By title. Each varied key splits the figure, unless it is tied to the x axis or the lines.

    Where a varied key gives the lines, the series split it too.
    """
    points = kept(experiment, figure)

    def count(*keys: str) -> int:
        return len({repr([point[key] for key in keys]) for point in points})

    within = [key for key in (figure.x, figure.lines) if key and key in experiment.varied]
    splitting = [key for key in experiment.varied if count(key, *within) > count(*within)]
    parts: dict[tuple[str, ...], list[Point]] = {}
    for point in points:
        parts.setdefault(tuple(setting(key, point[key]) for key in splitting), []).append(point)
    found: dict[str, list[Source]] = {}
    for names, own in parts.items():
        for label in figure.series:
            title = _called(figure, *([label] if figure.lines else []), *names)
            for point in own:
                line = setting(figure.lines, point[figure.lines]) if figure.lines else label
                found.setdefault(title, []).append(Source(_called(figure, line), label, point))
    return found


def all_lines(experiment: Experiment, figure: Figure) -> list[str]:
    """With those that this figure leaves out, so that each can look the same in every figure."""
    names = [series.label for series in experiment.series]
    if figure.lines:
        names = [setting(figure.lines, point[figure.lines]) for point in experiment.points]
    return [_called(figure, name) for name in dict.fromkeys(names)]


def points_of(experiment: Experiment, figure: Figure, samples: Samples) -> list[dict[str, Any]]:
    """`n` is the runs that gave a value, of `runs`. With none, `mean` is None."""
    plotted = []
    for title, sources in panels(experiment, figure).items():
        for line, label, point in sources:
            head = {"panel": title, "series": line, "runs": len(experiment.seeds)}
            runs, bases = (
                samples.get((s or "", repr(point)), {}) for s in (label, figure.relative_to)
            )
            if figure.over_time:
                plotted += [head | each for each in _in_time(figure, runs, bases)]
            else:
                plotted += [head | each for each in _marks(figure, point, runs, bases)]
    return plotted


def _in_time(figure: Figure, runs: Runs, bases: Runs) -> Iterable[dict[str, Any]]:
    own, others = (
        {seed: dict(zip(run[TIME], run[figure.y], strict=True)) for seed, run in each.items()}
        for each in (runs, bases)
    )
    for time in sorted({time for run in own.values() for time in run}) or [None]:
        now, base = (
            {seed: {figure.y: run[time]} for seed, run in each.items() if run.get(time) is not None}
            for each in (own, others)
        )
        yield from _marks(figure, {TIME: time}, now, base)


def _marks(figure: Figure, point: Point, runs: Runs, others: Runs) -> Iterable[dict[str, Any]]:
    values = {seed: run[figure.y] for seed, run in runs.items() if figure.y in run}
    if figure.relative_to is not None:  # Each run against that of the same seed.
        bases = {seed: others.get(seed, {}).get(figure.y) for seed in values}
        values = {seed: values[seed] / base for seed, base in bases.items() if base}
    if figure.kind == "distribution" and values:
        n, counts = len(values), sorted(Counter(values.values()).items())
        return [{"x": x, "mean": count / n, "margin": None, "n": n} for x, count in counts]
    place: dict[str, Any] = {"x": point.get(figure.x or "")}
    if figure.x is not None and figure.x not in point:
        values = {seed: value for seed, value in values.items() if figure.x in runs[seed]}
        if values:
            place["x"], place["x_margin"] = mean_of([runs[seed][figure.x] for seed in values])
    mean, margin = mean_of(list(values.values())) if values else (None, None)
    return [place | {"mean": mean, "margin": margin, "n": len(values)}]
