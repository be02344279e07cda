"""The points of a figure. A mean is only ever taken over the seeds of one series at one point."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cochannel.experiments.model import Experiment, Figure, Point, shown

Samples = Mapping[tuple[str, str], Mapping[int, Mapping[str, float]]]
"""By series and the `repr` of the point, then by seed: the measures of a run."""


class Mean(NamedTuple):
    mean: float
    margin: float | None
    """Half of the 95% interval, from Student's t. One value gives none."""


def mean_of(values: Sequence[float]) -> Mean:
    from scipy.special import stdtrit

    if len(values) < 2:
        return Mean(values[0], None)
    error = statistics.stdev(values) / math.sqrt(len(values))
    return Mean(statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975)) * error)


def _kept(experiment: Experiment, figure: Figure) -> list[Point]:
    return [p for p in experiment.points if all(p[k] in v for k, v in figure.where.items())]


def fixed(experiment: Experiment, figure: Figure) -> str:
    """The varied keys that have one value throughout this figure."""
    first, *others = _kept(experiment, figure)
    keys = (key for key in first if key != figure.x and all(p[key] == first[key] for p in others))
    return ", ".join(f"{key} = {shown(first[key])}" for key in keys)


def panels(experiment: Experiment, figure: Figure) -> dict[str, list[Point]]:
    """By title. Each varied key that is not on the x axis, or tied to it, splits the figure."""
    points = _kept(experiment, figure)

    def count(*keys: str) -> int:
        return len({repr([point[key] for key in keys]) for point in points})

    x = [figure.x] if figure.x in experiment.varied else []
    splitting = [key for key in experiment.varied if count(key, *x) > count(*x)]
    found: dict[str, list[Point]] = {}
    for point in points:
        title = ", ".join(f"{key} = {shown(point[key])}" for key in splitting)
        found.setdefault(title, []).append(point)
    return found


def points_of(experiment: Experiment, figure: Figure, samples: Samples) -> list[dict[str, Any]]:
    """`n` is the runs that gave a value, of `runs`. With none, `mean` is None."""
    plotted = []
    for title, points in panels(experiment, figure).items():
        for label in figure.series:
            for point in points:
                head = {"panel": title, "series": label, "runs": len(experiment.seeds)}
                plotted += [head | each for each in _marks(figure, label, point, samples)]
    return plotted


def _marks(figure: Figure, label: str, point: Point, samples: Samples) -> Iterable[dict[str, Any]]:
    runs = samples.get((label, repr(point)), {})
    values = {seed: run[figure.y] for seed, run in runs.items() if figure.y in run}
    if figure.relative_to is not None:  # Each run against that of the same seed.
        others = samples.get((figure.relative_to, repr(point)), {})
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


def as_table(figure: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """A figure of `sweep.json` as a header and rows of text, with a column for each series."""
    across = figure["y"] if figure["kind"] == "distribution" else figure["x"]
    labels = list(dict.fromkeys(point["series"] for point in figure["points"]))
    rows: dict[tuple[str, str], dict[str, str]] = {}
    points = figure["points"]
    if figure["kind"] == "distribution":
        order = list(dict.fromkeys(point["panel"] for point in points))
        points = sorted(points, key=lambda point: (order.index(point["panel"]), point["x"] or 0))
    for point in points:
        cell = _with_margin(point["mean"], point["margin"])
        cell += f" ({point['n']} of {point['runs']})" * (0 < point["n"] < point["runs"])
        place = "" if point["x"] is None else f"{across} = {shown(point['x'])}"
        if "x_margin" in point:
            cell, place = f"{cell} at {_with_margin(point['x'], point['x_margin'])}", ""
        rows.setdefault((point["panel"], place), {})[point["series"]] = cell
    body = [
        [", ".join(filter(None, key)), *(cells.get(label, "") for label in labels)]
        for key, cells in rows.items()
    ]
    return [figure.get("fixed", ""), *labels], body


def _with_margin(mean: float | None, margin: float | None) -> str:
    if mean is None:
        return "none"
    digits = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
    if not margin:
        return f"{mean:,.{0 if mean == int(mean) else digits}f}"
    digits = max(0, 1 - math.floor(math.log10(margin)))  # Two digits of the margin.
    return f"{mean:,.{min(digits, 9)}f} ± {margin:,.{min(digits, 9)}f}"
