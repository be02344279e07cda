"""From a sweep's rows to the files of its figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.experiments import folder
from cochannel.experiments.figures.file import default_figures
from cochannel.experiments.figures.labels import OVER_TIME
from cochannel.experiments.figures.means import Samples, all_lines, by_group, fixed, kept, points_of
from cochannel.experiments.figures.tables import as_csv, as_latex
from cochannel.experiments.measures import MEASURES, OF_GROUPS, columns, with_zeros
from cochannel.experiments.model import BY_CELL, Experiment, Figure, Job, Row
from cochannel.inputs.wording import quoted, suggestion


def files_of(name: str) -> tuple[str, str, str, str]:
    """A figure may be called `results`, and must then spare the sweep's own table."""
    clashes = f"{name}.csv".lower() == folder.RESULTS
    return f"{name}.png", f"{name}.pdf", f"{name}{'.points' * clashes}.csv", f"{name}.tex"


def make(
    design: Experiment, jobs: Sequence[Job], rows: Mapping[str, Row], root: Path | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """Gives the figures as `sweep.json` has them, and warnings. With no `root` none is drawn."""
    samples: dict[tuple[str, str], dict[int, Mapping[str, Any]]] = {}
    measured: set[str] = set()
    found = columns(rows[job.key].get("measures", {}) for job in jobs)
    for job in jobs:
        row, place = rows[job.key], (job.series, repr(job.point))
        measures = with_zeros(row.get("measures", {}), found)
        course = {key: row[key] for key in ("over_time", BY_CELL) if key in row}
        samples.setdefault(place, {})[job.seed] = measures | course
        measured.update(measures)
    figures, warnings = [], []
    for figure in design.figures or default_figures(design, measured):
        if figure.y.startswith("metrics_"):  # To lack another protocol's metric is no failure.
            having = {
                label
                for (label, _), runs in samples.items()
                if any(figure.y in run or not run for run in runs.values())
            }
            kept = tuple(label for label in figure.series if label in having)
            figure = figure._replace(series=kept or figure.series)
        points = points_of(design, figure, samples)
        drawn = figure._asdict() | {"points": points, "fixed": fixed(design, figure)}
        drawn |= {"series": list(figure.series), "labels": dict(figure.labels)}
        figures.append(drawn)
        if all(point["mean"] is None for point in points):
            drawn["refused"] = _why_empty(design, figure, samples)
            warnings.append(f"figure {figure.name} is not drawn: {drawn['refused']}")
            continue
        if root is None:
            continue
        from cochannel.experiments.figures.drawing import draw  # Loads matplotlib.

        png, pdf, csv, tex = (root / name for name in files_of(figure.name))
        folder.write(csv, as_csv(drawn))
        folder.write(tex, as_latex(drawn))
        troubles = draw(drawn, all_lines(design, figure), png, pdf)
        warnings += [f"figure {figure.name}: {each}" for each in troubles]
    return figures, warnings


def _why_empty(design: Experiment, figure: Figure, samples: Samples) -> str:
    points, labels = kept(design, figure), (*figure.series, figure.baseline)
    places = [(label, repr(point)) for label in filter(None, labels) for point in points]
    runs = [run for place in places for run in samples.get(place, {}).values() if run]
    if not runs:
        return "all its runs failed"
    known = {name for run in runs for name in run}
    if figure.y.endswith((BY_CELL, "throughput_mbps")) and "throughput_mbps" not in known:
        fix = 'no run was scored: give throughput = "shannon" or "csma"'
        return f"no run has the figure {quoted(figure.y)}, since {fix}"
    of_time = OVER_TIME if figure.over_time else OF_GROUPS if by_group(design, figure) else ()
    for name in (figure.y, None if figure.over_time else figure.x):
        if name is not None and name not in (*known, *design.varied, *of_time):
            cause = f"no run has the figure {quoted(name)}"
            if all(run.get("converged") == 0 for run in runs):
                cause += ", and none converged"
            return cause + ("" if name in MEASURES else suggestion(name, known))
    if any(point["n"] for point in points_of(design, figure, samples)):
        return f"the mean of {figure.baseline} is 0, so there is no ratio; use difference_from"
    return "no seed has all the values that a point needs"
