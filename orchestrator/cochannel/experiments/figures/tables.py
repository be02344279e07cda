"""A figure's points as text: for the terminal and the report, as CSV, and as LaTeX."""

import math
from collections.abc import Iterator
from itertools import groupby
from types import NoneType
from typing import Any

from cochannel.experiments.figures.labels import (
    Drawn,
    axis_labels,
    is_curve,
    is_over_time,
    is_scatter,
    note,
    number,
    tick,
)
from cochannel.experiments.figures.latex import escaped, with_macros
from cochannel.experiments.model import shown
from cochannel.run_folder.csv_text import csv_text, shield

MOST_TIMES = 12
"""Of a figure over time, in a table that is for reading."""
_COLUMNS = (
    *("panel", "series", "x", "mean", "margin", "n", "runs", "x_margin", "x_number"),
    *("low", "high", "converged", "flawed", "remarks", "x_low", "x_high"),
)
_LATEX_WIDTH, _LATEX_ROWS = 52, 40
"""The characters and rows that fit a column of a paper."""


def as_csv(figure: Drawn) -> str:
    """Every point, with all its digits. `x_number` is `x` in the unit of the axis."""
    rows = []
    for point in figure["points"]:
        given = map((point | {"x_number": number(point["x"])}).get, _COLUMNS)
        rows.append([v if type(v) in (int, float, NoneType) else shield(shown(v)) for v in given])
    return csv_text([_COLUMNS, *rows])


def as_table(figure: Drawn) -> tuple[list[str], list[list[str]]]:
    """A header and rows of text, with a column for each series."""
    across = figure["x"] if figure["kind"] == "means" else figure["y"]
    labels, rows = _grid(figure)
    body = [
        [", ".join(filter(None, (panel, place and f"{across} = {place}"))), *cells]
        for panel, place, *cells in rows
    ]
    return [figure.get("fixed", ""), *labels], body


def as_latex(figure: Drawn) -> str:
    """Floats that need no package. Series that do not fit side by side go one below the other."""
    labels, rows = _grid(figure)
    x_label, y_label = axis_labels(figure)
    what = f"{y_label} at {x_label}" if is_scatter(figure) else y_label
    caption = " ".join(
        part if part[-1] in ".?!" else f"{part}."
        for part in (figure["title"], what, note(figure, in_table=True))
        if part
    )
    header = ["" if is_scatter(figure) else x_label, *labels]
    rows = [[panel, place, *map(folded, cells)] for panel, place, *cells in rows]
    most = _LATEX_ROWS // max(cell.count("\n") + 1 for row in rows for cell in row)
    floats: list[list[str]] = [[]]
    for columns in side_by_side([header, *(row[1:] for row in rows)], _LATEX_WIDTH):
        filled = [row for row in rows if any(row[index + 1] for index in columns[1:])]
        for start in range(0, len(filled), most):
            lines = list(_tabular(header, filled[start : start + most], columns))
            if floats[-1] and _height([*floats[-1], *lines]) > _LATEX_ROWS + 12:
                floats.append([])
            floats[-1] += lines
    tables = "".join(
        "\\begin{table}\n\\centering\\footnotesize\n"
        f"\\caption{{{escaped(caption)}{' Continued.' * bool(index)}}}\\smallskip\n"
        + "".join(f"{line}\n" for line in lines)
        + "\\end{table}\n"
        for index, lines in enumerate(floats)
    )
    return with_macros(tables)


def folded(cell: str) -> str:
    """Each remark gets a line below the number, for a table that would be too wide."""
    return cell.replace(" (", "\n(").replace("; ", ";\n")


def _height(lines: list[str]) -> int:
    return sum(1 + max(cell.count(r"\\{}") for cell in line.split(" & ")) for line in lines)


def _stacked(cell: str) -> str:
    lines = r"\\{}".join(map(escaped, cell.split("\n")))
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{lines}\end{{tabular}}" if "\n" in cell else lines


def _tabular(header: list[str], rows: list[list[str]], columns: list[int]) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}} \hline"
    yield " & ".join(escaped(header[index]) for index in columns) + r" \\ \hline"
    for panel, own in groupby(rows, key=lambda row: row[0]):
        if panel:
            yield rf"\multicolumn{{{len(columns)}}}{{l}}{{\emph{{{escaped(panel)}}}}} \\"
        for _, place, *cells in own:
            numbers = (cells[index - 1].replace("-", "−") for index in columns[1:])
            yield " & ".join((escaped(place), *map(_stacked, numbers))) + r" \\"
    yield r"\hline \end{tabular} \par\smallskip"


def side_by_side(rows: list[list[str]], width: int) -> list[list[int]]:
    """The columns in groups that fit, so that no number is folded. Each starts with column 0."""
    texts = ("\n".join(column) for column in zip(*rows, strict=True))
    widths = [2 + max(map(len, text.split("\n"))) for text in texts]
    parts = [[0]]
    for index in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[each] for each in [*parts[-1], index]) > width:
            parts.append([0])
        parts[-1].append(index)
    return parts


def _grid(figure: Drawn) -> tuple[list[str], list[list[str]]]:
    """The series, and rows of a panel, a value of x, and a cell for each series."""
    points = figure["points"]
    labels = list(dict.fromkeys(point["series"] for point in points))
    if figure["kind"] == "distribution" or is_curve(figure):
        order = {panel: at for at, panel in enumerate(dict.fromkeys(p["panel"] for p in points))}
        points = sorted(points, key=lambda point: (order[point["panel"]], point["x"] or 0))
    rows: dict[tuple[str, str], dict[str, str]] = {}
    if is_curve(figure):
        points = list(_few_times(points) if is_over_time(figure) else _few_levels(points))
    for point in points:
        cell = _with_interval(*map(point.get, ("mean", "margin", "low", "high")))
        place = "" if point["x"] is None else tick(figure, point["x"])
        if "x_margin" in point:
            across = _with_interval(*map(point.get, ("x", "x_margin", "x_low", "x_high")))
            cell, place = f"{cell} at {across}", ""
        lacking = f"{point['n']} of {point['runs']}" * (0 < point["n"] < point["runs"])
        if remarks := point.get("remarks", lacking):  # An older release made no remarks.
            cell += f" ({remarks})"
        rows.setdefault((point["panel"], place), {})[point["series"]] = cell
    return labels, [
        [*key, *(cells.get(each, "") for each in labels)] for key, cells in rows.items()
    ]


def _few_times(points: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Those at round times, and the last of each line."""
    for _, group in groupby(points, key=lambda point: point["panel"]):
        own = list(group)
        ends = {point["series"]: point["x"] for point in own}
        longest = own[-1]["x"] or 1
        power = 10.0 ** math.floor(math.log10(longest / MOST_TIMES))
        gap = next(d * power for d in (1, 2, 5, 10) if d * power * MOST_TIMES >= longest)
        for point in own:
            if point["x"] in ends.values() or round((point["x"] or 0.5) / gap, 6) % 1 == 0:
                yield point


def _few_levels(points: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Those at evenly spread places of a CDF, with its first and last."""
    for _, group in groupby(points, key=lambda point: point["panel"]):
        own = list(group)
        levels = list(dict.fromkeys(point["x"] for point in own))
        shown_levels = {*levels[:: math.ceil(len(levels) / MOST_TIMES)], levels[-1]}
        yield from (point for point in own if point["x"] in shown_levels)


def _with_interval(
    mean: float | None, margin: float | None, low: float | None, high: float | None
) -> str:
    """An interval that is not the same on both sides is given by its ends."""
    if mean is None:
        return "none"
    digits = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
    if not margin:
        return f"{mean:,.{0 if mean == int(mean) else digits}f}"
    digits = min(9, max(0, 1 - math.floor(math.log10(margin))))  # Two digits of the margin.
    low, high = (mean - margin, mean + margin) if low is None or high is None else (low, high)
    if max(abs(mean - low - margin), abs(high - mean - margin)) < 10**-digits / 2:
        return f"{mean:,.{digits}f} ± {margin:,.{digits}f}"
    return f"{mean:,.{digits}f} [{low:,.{digits}f}, {high:,.{digits}f}]"
