"""A figure of a sweep as PNG and PDF."""

import contextlib
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from cochannel.errors import InputError
from cochannel.experiments.measures import YES_OR_NO, label_of
from cochannel.experiments.model import shown
from cochannel.inputs import values

Mark = Mapping[str, Any]

_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's, which colour-blind readers can tell apart. Markers and dashes differ too."""
_MARKERS = "oDvs^PX*<>"
_DASHES = ("-", "--", "-.", "-", ":", "--", "-.")
_STYLE: Any = {
    "text.parse_math": False,  # A user's $ is a dollar sign.
    "text.usetex": False,
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def draw(figure: Mapping[str, Any], labels: Sequence[str], folder: Path) -> None:
    """`labels` is all of the sweep's series, so that each looks the same in every figure."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Such as a glyph that the font lacks.
        page = _page(figure, labels)
        page.savefig(folder / f"{figure['name']}.png", dpi=150)
        page.savefig(folder / f"{figure['name']}.pdf", metadata={"CreationDate": None})


def _look(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        # When the colours start again, the dashes move on, so that no two lines look alike.
        "linestyle": _DASHES[(index + index // len(_COLOURS)) % len(_DASHES)],
        "markersize": 6.0,
        "linewidth": 1.2,
    }


def _page(figure: Mapping[str, Any], labels: Sequence[str]) -> Figure:
    marks = figure["points"]
    titles = list(dict.fromkeys(mark["panel"] for mark in marks))
    present = list(dict.fromkeys(mark["series"] for mark in marks))
    columns = 2 if len(titles) == 4 else min(len(titles), 3 if len(titles) < 10 else 4)
    rows = math.ceil(len(titles) / columns)
    width = max(4.6, 3.1 * columns) + 1.7
    page = Figure((width, 2.8 * rows + 0.9), layout="constrained")
    # Where both axes are measures, each panel has its own scale on both.
    measured = any("x_margin" in mark for mark in marks)
    grid = page.subplots(rows, columns, squeeze=False, sharey=not measured).flatten()
    x_label, y_label = _axis_labels(figure)
    for index, axes in enumerate(grid):
        if index >= len(titles):
            axes.remove()
            continue
        _panel(axes, figure, [m for m in marks if m["panel"] == titles[index]], present, labels)
        axes.set_title(textwrap.fill(titles[index], 44), fontsize=9)
        axes.set_xlabel(x_label)
        axes.set_ylabel("" if index % columns else textwrap.fill(y_label, 40))
    lowest = min((mark["mean"] for mark in marks if mark["mean"] is not None), default=0)
    for axes in page.axes if measured else page.axes[:1]:
        if lowest >= 0 > axes.get_ylim()[0]:  # An interval may reach below what is possible.
            scale = axes.yaxis.get_transform()
            below = -0.03 * scale.transform([axes.get_ylim()[1]])
            axes.set_ylim(bottom=float(scale.inverted().transform(below)[0]))
    handles = [Line2D([], [], **_look(labels.index(label))) for label in present]
    names = [" " + textwrap.fill(label, 24) for label in present]  # A first _ would hide it.
    page.legend(handles, names, loc="outside right center", frameon=False)
    page.suptitle(textwrap.fill(figure["title"], int(11 * width)), fontsize=11)
    page.supxlabel(textwrap.fill(caption(figure), int(16 * width)), fontsize=7.5, color="#444444")
    return page


def caption(figure: Mapping[str, Any]) -> str:
    marks = figure["points"]
    runs = marks[0]["runs"]
    words = f"Means of {runs:,} seeds, with 95% intervals." if runs > 1 else "One seed."
    if figure["kind"] == "distribution":
        words = f"Shares of {runs:,} seeds."
    if figure["fixed"]:
        words = f"{figure['fixed']}. {words}"
    if any(mark["n"] < runs for mark in marks):
        words += " Some runs failed or gave no value: such points are hollow, or left out."
    return words


def _axis_labels(figure: Mapping[str, Any]) -> tuple[str, str]:
    x, y = figure["x"], label_of(figure["y"])
    if figure["kind"] == "distribution":
        return y, "Share of runs"
    if figure["relative_to"] is not None:
        y = f"{y.partition(',')[0]} ÷ that of {figure['relative_to']}"
    return "Bit rate, bit/s" if x == "bitrate" else label_of(x or ""), y


def _number(value: Any) -> float | None:
    """Also of a time such as 50ms, a share such as 10%, or a rate such as 250k."""
    for read in (values.signed_seconds, values.share, values.number, values.bitrate):
        with contextlib.suppress(InputError):
            return read(value, "")
    return None


def _panel(
    axes: Axes,
    figure: Mapping[str, Any],
    marks: list[Mark],
    present: Sequence[str],
    labels: Sequence[str],
) -> None:
    marks = [mark for mark in marks if mark["mean"] is not None]
    shares = figure["kind"] == "distribution"
    measured = any("x_margin" in mark for mark in marks)
    names = [m["series"] if m["x"] is None else shown(m["x"]) for m in marks]
    places = {name: _number(mark["x"]) for name, mark in zip(names, marks, strict=True)}
    named = all(isinstance(mark["x"], str) and mark["x"].isdigit() for mark in marks)
    scaled = None not in places.values() and not named
    at = {name: (place or 0.0) if scaled else i for i, (name, place) in enumerate(places.items())}
    for order, label in enumerate(present):
        look = _look(labels.index(label))
        look["markersize"] -= 2.5 * order / len(present)  # So that one on top hides none.
        aside = (order - (len(present) - 1) / 2) / len(present)
        shift = 0.6 * aside if shares else 0.0 if scaled or figure["x"] is None else 0.6 * aside
        own = [
            (at[n] + shift, m) for n, m in zip(names, marks, strict=True) if m["series"] == label
        ]
        own.sort(key=lambda pair: pair[0])
        xs, ys = [x for x, _ in own], [mark["mean"] for _, mark in own]
        if shares:
            axes.vlines(xs, 0, ys, color=look["color"], linewidth=2)
        elif scaled:
            axes.plot(xs, ys, **{key: look[key] for key in look if key != "marker"})
        for x, mark in own:
            face = look["color"] if mark["n"] == mark["runs"] else "white"
            dot: Any = dict(look, linestyle="", markerfacecolor=face, capsize=2, elinewidth=0.8)
            axes.errorbar(x, mark["mean"], mark["margin"], mark.get("x_margin"), **dot)
    plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
    if figure["log"] and measured:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(plain)
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif measured:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))  # Room for six digits.
        axes.xaxis.set_major_formatter(plain)
    elif figure["log"]:
        _logarithmic(axes, [mark["mean"] for mark in figure["points"]])
    if figure["x"] == "bitrate" and scaled:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if figure["y"] in YES_OR_NO and figure["relative_to"] is None and not figure["log"]:
        axes.set_ylim(-0.03, 1.05)  # Or the axis would go past 1 where every run says yes.
    axes.yaxis.set_major_formatter(plain)
    if shares:
        axes.set_xlim(min(at.values(), default=0) - 0.7, max(at.values(), default=0) + 0.7)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif not measured and (len(at) <= 8 or not scaled):
        slant: Any = {"rotation": 30, "ha": "right"} if len("".join(at)) > 32 else {}
        axes.set_xticks(list(at.values()), [textwrap.fill(name, 24) for name in at], **slant)
    axes.grid(axis="y", color="#e4e4e4")
    axes.set_axisbelow(True)


def _logarithmic(axes: Axes, means: list[float | None]) -> None:
    """A mean of 0 is a finding, so then the scale is linear up to the least other mean."""
    least = min((mean for mean in means if mean and mean > 0), default=None)
    if least is not None:
        axes.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.5)
        if 0 not in means:
            axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
