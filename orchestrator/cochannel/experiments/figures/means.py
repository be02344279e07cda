"""The points of a figure. A mean is only ever taken over the seeds of one series at one point."""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cochannel.experiments.figures.flaws import tally
from cochannel.experiments.figures.intervals import Estimate, Paired, mean_of
from cochannel.experiments.measures import YES_OR_NO, limits_of
from cochannel.experiments.model import GROUPS, TIME, Experiment, Figure, Point, shown
from cochannel.setup.user_protocol import short_name

Runs = Mapping[int, Mapping[str, Any]]
"""By seed: a run's measures. Under `over_time` it may have a list of values for each of some."""
Samples = Mapping[tuple[str, str], Runs]
"""By series and the `repr` of the point."""

MOST_LEVELS = 500


class Source(NamedTuple):
    """The runs of one series at one point, and the line of a panel that they belong to."""

    line: str
    series: str
    point: Point
    groups: tuple[str, ...] = ()
    """For the line of a group: that group, and the one of the series' own protocol."""


def by_group(experiment: Experiment, figure: Figure) -> bool:
    return figure.lines == GROUPS and GROUPS not in experiment.varied


def groups_of(experiment: Experiment, label: str) -> list[str]:
    """Those of a series, as its columns call them. Its own protocol's comes first."""
    (series,) = (each for each in experiment.series if each.label == label)
    options = experiment.job(series, experiment.points[0], 0).options
    names = [options["protocol"], *options["mix"]] if "mix" in options else []
    return list(dict.fromkeys(map(short_name, names)))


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
            if by_group(experiment, figure):
                groups = groups_of(experiment, label)
                found[title if len(figure.series) > 1 else _called(figure, *names)] = [
                    Source(_called(figure, group), label, point, (group, groups[0]))
                    for group in groups
                    for point in own
                ]
                continue
            for point in own:
                line = setting(figure.lines, point[figure.lines]) if figure.lines else label
                found.setdefault(title, []).append(Source(_called(figure, line), label, point))
    return found


def all_lines(experiment: Experiment, figure: Figure) -> list[str]:
    """With those that this figure leaves out, so that each can look the same in every figure."""
    names = [series.label for series in experiment.series]
    if by_group(experiment, figure):
        names = [group for label in names for group in groups_of(experiment, label)]
    elif figure.lines:
        names = [setting(figure.lines, point[figure.lines]) for point in experiment.points]
    return [_called(figure, name) for name in dict.fromkeys(names)]


def points_of(experiment: Experiment, figure: Figure, samples: Samples) -> list[dict[str, Any]]:
    """`n` is the runs that gave a value, of `runs`. With none, `mean` is None."""
    plotted = []
    for title, sources in panels(experiment, figure).items():
        levels = _levels(figure, sources, samples) if figure.kind == "cdf" else []
        for line, label, point, groups in sources:
            head = {"panel": title, "series": line, "runs": len(experiment.seeds)}
            runs = samples.get((label, repr(point)), {})
            bases = samples.get(_baseline_of(experiment, figure, label, point), {})
            if groups:
                if runs and all(run.get(f"groups_{groups[0]}_cells") == 0 for run in runs.values()):
                    continue
                runs, bases = (
                    _of_group(figure.y, runs, groups[:1]),
                    _of_group(figure.y, bases, groups),
                )
            is_base = _baseline_of(experiment, figure, label, point) == (label, repr(point))
            if figure.over_time:
                plotted += [head | each for each in _in_time(figure, is_base, runs, bases)]
            elif figure.kind == "cdf":
                plotted += [head | each for each in _over_cells(figure.y, runs, levels)]
            elif figure.kind == "distribution":
                plotted += [head | each for each in _distribution(figure.y, runs)]
            else:
                plotted.append(head | _mark(figure, is_base, point, runs, bases))
    return plotted


def _baseline_of(
    experiment: Experiment, figure: Figure, label: str, point: Point
) -> tuple[str, str]:
    """Another series at this point or, if it reads `key = value`, this series at that value."""
    if figure.baseline and all(figure.baseline != each.label for each in experiment.series):
        for key, value in (each for other in experiment.points for each in other.items()):
            if setting(key, value) == figure.baseline:
                return label, repr(point | {key: value})
    return figure.baseline or "", repr(point)


def _of_group(y: str, runs: Runs, groups: Sequence[str]) -> Runs:
    """Each run with the `y` of the first of these groups that has cells in it."""

    def value(run: Mapping[str, Any]) -> float | None:
        there = (group for group in groups if run.get(f"groups_{group}_cells"))
        return next((run.get(f"groups_{group}_{y}") for group in there), None)

    return {seed: run and {**run, y: value(run)} for seed, run in runs.items()}


def _in_time(figure: Figure, is_base: bool, runs: Runs, bases: Runs) -> Iterable[dict[str, Any]]:
    courses = [
        {seed: _course(run, figure.y) for seed, run in each.items()} for each in (runs, bases)
    ]
    for time in sorted({time for course in courses[0].values() for time in course}) or [None]:
        now, base = (
            {seed: run and {**run, figure.y: course[seed].get(time)} for seed, run in each.items()}
            for each, course in zip((runs, bases), courses, strict=True)
        )
        yield _mark(figure, is_base, {TIME: time}, now, base)


def _course(run: Mapping[str, Any], y: str) -> dict[Any, float | None]:
    course = run.get("over_time")
    if not course:
        return {}
    # A tally that this run never made is 0 throughout, as its result is.
    return dict(zip(course[TIME], course[y] or [run.get(y)] * len(course[TIME]), strict=True))


def _levels(figure: Figure, sources: Sequence[Source], samples: Samples) -> list[float]:
    """Where the lines of one panel have their points: at each cell's value, or at even steps."""
    runs = (samples.get((each.series, repr(each.point)), {}).values() for each in sources)
    values = sorted({value for own in runs for run in own for value in run.get(figure.y, ())})
    if len(values) <= MOST_LEVELS:
        return values
    step = (values[-1] - values[0]) / MOST_LEVELS
    return [round(values[0] + step * index, 6) for index in range(MOST_LEVELS)] + values[-1:]


def _over_cells(y: str, runs: Runs, levels: Sequence[float]) -> Iterable[dict[str, Any]]:
    """The share of a run's cells that have at most each level. Its interval is over the seeds."""
    seeds = [seed for seed, run in runs.items() if run.get(y)]
    counts, cells = tally(y, runs, {}, seeds), [runs[seed][y] for seed in seeds]
    for level in levels if seeds else ():
        shares = [bisect.bisect(own, level) / len(own) for own in cells]
        yield {"x": level} | mean_of(shares, False).within(0, 1)._asdict() | counts
    if not seeds:
        yield {"x": None} | Estimate()._asdict() | counts


def _having(runs: Runs, name: str) -> list[int]:
    return [seed for seed, run in runs.items() if run.get(name) is not None]


def _distribution(y: str, runs: Runs) -> Iterable[dict[str, Any]]:
    """A share is of all the runs, so those with no value leave the sum short of 1."""
    seeds = _having(runs, y)
    counts = tally(y, runs, {}, seeds)
    for value in sorted({runs[seed][y] for seed in seeds}):
        share = mean_of([int(run.get(y) == value) for run in runs.values()], yes_or_no=True)
        yield {"x": value} | share._asdict() | counts
    if not seeds:
        yield {"x": None} | Estimate()._asdict() | counts


def _mark(figure: Figure, is_base: bool, point: Point, runs: Runs, bases: Runs) -> dict[str, Any]:
    seeds = _having(runs, figure.y)
    if figure.baseline is not None:
        seeds = [seed for seed in seeds if bases.get(seed, {}).get(figure.y) is not None]
    place: dict[str, Any] = {"x": point.get(figure.x or "")}
    if figure.x is not None and figure.x not in point:
        seeds = [seed for seed in seeds if figure.x in runs[seed]]
        if seeds:
            across = _mean(figure.x, [runs[seed] for seed in seeds])
            place = dict(zip(("x", "x_margin", "x_low", "x_high"), across, strict=True))
    counts = tally(figure.y, runs, {} if is_base else bases, seeds)
    own = [runs[seed] for seed in seeds]
    if figure.baseline is None or not seeds:
        return place | _mean(figure.y, own)._asdict() | counts
    estimate = _compared(figure, own, [bases[seed] for seed in seeds])
    if estimate.mean is None or (estimate.low is None and not is_base and own[1:]):
        why = "the baseline is 0" if estimate.mean is None else "unbounded interval"
        counts["remarks"] = "; ".join(filter(None, (why, counts["remarks"])))
    elif is_base and own[1:]:  # A series is exactly what it is.
        estimate = Estimate(estimate.mean, 0.0, estimate.mean, estimate.mean)
    return place | estimate._asdict() | counts


def _mean(name: str, runs: Sequence[Mapping[str, Any]]) -> Estimate:
    return mean_of([run[name] for run in runs], name in YES_OR_NO).within(*limits_of(name, runs))


def _compared(
    figure: Figure, runs: Sequence[Mapping[str, Any]], bases: Sequence[Mapping[str, Any]]
) -> Estimate:
    y = figure.y
    paired = Paired([run[y] for run in runs], [run[y] for run in bases], y in YES_OR_NO)
    least, most = limits_of(y, [*runs, *bases])
    if figure.relative_to is None:
        return paired.difference().within(least - most, most - least)
    return paired.ratio().within(least, math.inf)
