"""A figure's points as text: for the terminal and the report, as CSV, and as LaTeX."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from cochannel.experiments.figures.labels import (
    Drawn,
    axis_labels,
    is_over_time,
    is_scatter,
    note,
    number,
    tick,
)
from cochannel.experiments.model import shown
from cochannel.run_folder.csv_text import shield

MOST_TIMES = 12
"""Of a figure over time, in a table that is for reading."""
_COLUMNS = ("panel", "series", "x", "mean", "margin", "n", "runs", "x_margin")
_LATEX_WIDTH, _LATEX_ROWS = 52, 40
"""The characters and rows that fit a column of a paper."""
_IN_LATEX = {
    **{each: rf"\{each}" for each in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "÷": r"$\div$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "≠": r"$\neq$",
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("md", "mbd") + "$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].title().replace("md", "mbd") + "$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}


def as_csv(figure: Drawn) -> str:
    """Every point, with all its digits. `x_number` is `x` in the unit of the axis."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow((*_COLUMNS, "x_number"))
    for point in figure["points"]:
        given = map(point.get, _COLUMNS)
        cells = (v if v is None or type(v) in (int, float) else shield(shown(v)) for v in given)
        writer.writerow((*cells, number(point["x"])))
    return text.getvalue()


def as_table(figure: Drawn) -> tuple[list[str], list[list[str]]]:
    """A header and rows of text, with a column for each series."""
    across = figure["y"] if figure["kind"] == "distribution" else figure["x"]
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
    small_print = note(figure).replace("such points are hollow, or left out", "see the counts")
    caption = " ".join(
        part if part[-1] in ".?!" else f"{part}."
        for part in (figure["title"], what, small_print)
        if part
    )
    header = ["" if is_scatter(figure) else x_label, *labels]
    floats: list[list[str]] = [[]]
    for columns in side_by_side([header, *(row[1:] for row in rows)], _LATEX_WIDTH):
        for start in range(0, len(rows), _LATEX_ROWS):
            lines = list(_tabular(header, rows[start : start + _LATEX_ROWS], columns))
            if floats[-1] and len(floats[-1]) + len(lines) > _LATEX_ROWS + 12:
                floats.append([])
            floats[-1] += lines
    return "".join(
        "\\begin{table}\n\\centering\\footnotesize\n"
        f"\\caption{{{_escaped(caption)}{' Continued.' * bool(index)}}}\\smallskip\n"
        + "".join(f"{line}\n" for line in lines)
        + "\\end{table}\n"
        for index, lines in enumerate(floats)
    )


def _tabular(header: list[str], rows: list[list[str]], columns: list[int]) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}} \hline"
    yield " & ".join(_escaped(header[index]) for index in columns) + r" \\ \hline"
    for panel, own in groupby(rows, key=lambda row: row[0]):
        if panel:
            yield rf"\multicolumn{{{len(columns)}}}{{l}}{{\emph{{{_escaped(panel)}}}}} \\"
        for _, place, *cells in own:
            numbers = (cells[index - 1].replace("-", "−") for index in columns[1:])
            yield " & ".join(map(_escaped, (place, *numbers))) + r" \\"
    yield r"\hline \end{tabular} \par\smallskip"


def _escaped(text: str) -> str:
    """Two hyphens, apostrophes or commas in a row would be set as one other sign."""
    escaped = "".join(_IN_LATEX.get(each, each) for each in " ".join(text.split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def side_by_side(rows: list[list[str]], width: int) -> list[list[int]]:
    """The columns in groups that fit, so that no number is folded. Each starts with column 0."""
    widths = [2 + max(map(len, column)) for column in zip(*rows, strict=True)]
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
    if figure["kind"] == "distribution" or is_over_time(figure):
        order = {panel: at for at, panel in enumerate(dict.fromkeys(p["panel"] for p in points))}
        points = sorted(points, key=lambda point: (order[point["panel"]], point["x"] or 0))
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for point in _few_times(points) if is_over_time(figure) else points:
        cell = _with_margin(point["mean"], point["margin"])
        cell += f" ({point['n']} of {point['runs']})" * (0 < point["n"] < point["runs"])
        place = "" if point["x"] is None else tick(figure, point["x"])
        if "x_margin" in point:
            cell, place = f"{cell} at {_with_margin(point['x'], point['x_margin'])}", ""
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


def _with_margin(mean: float | None, margin: float | None) -> str:
    if mean is None:
        return "none"
    digits = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
    if not margin:
        return f"{mean:,.{0 if mean == int(mean) else digits}f}"
    digits = max(0, 1 - math.floor(math.log10(margin)))  # Two digits of the margin.
    return f"{mean:,.{min(digits, 9)}f} ± {margin:,.{min(digits, 9)}f}"
