"""From a sweep's rows to the files of its figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.experiments import folder
from cochannel.experiments.figures.file import default_figures
from cochannel.experiments.figures.means import all_lines, fixed, points_of
from cochannel.experiments.figures.tables import as_csv, as_latex
from cochannel.experiments.measures import columns, with_zeros
from cochannel.experiments.model import Experiment, Job, Row


def files_of(name: str) -> tuple[str, str, str, str]:
    """A figure may be called `results`, and must then spare the sweep's own table."""
    clashes = f"{name}.csv".lower() == folder.RESULTS
    return f"{name}.png", f"{name}.pdf", f"{name}{'.points' * clashes}.csv", f"{name}.tex"


def make(
    design: Experiment, jobs: Sequence[Job], rows: Mapping[str, Row], root: Path
) -> tuple[list[dict[str, Any]], list[str]]:
    """Gives the figures as `sweep.json` has them, and warnings."""
    from cochannel.experiments.figures.drawing import draw  # Loads matplotlib.

    samples: dict[tuple[str, str], dict[int, Mapping[str, Any]]] = {}
    courses: dict[tuple[str, str], dict[int, Mapping[str, Any]]] = {}
    measured: set[str] = set()
    found = columns(rows[job.key].get("measures", {}) for job in jobs)
    for job in jobs:
        row, place = rows[job.key], (job.series, repr(job.point))
        measures = with_zeros(row.get("measures", {}), found)
        samples.setdefault(place, {})[job.seed] = measures
        measured.update(measures)
        if "over_time" in row:
            courses.setdefault(place, {})[job.seed] = row["over_time"]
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
        points = points_of(design, figure, courses if figure.over_time else samples)
        drawn = figure._asdict() | {"points": points, "fixed": fixed(design, figure)}
        drawn |= {"series": list(figure.series), "labels": dict(figure.labels)}
        png, pdf, csv, tex = (root / name for name in files_of(figure.name))
        folder.write(csv, as_csv(drawn))
        folder.write(tex, as_latex(drawn))
        troubles = draw(drawn, all_lines(design, figure), png, pdf)
        warnings += [f"figure {figure.name}: {each}" for each in troubles]
        figures.append(drawn)
    return figures, warnings
