"""A figure of a sweep as PNG and PDF, at the size at which a paper prints it."""

import math
import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from cochannel.experiments.figures.labels import (
    Drawn,
    are_numbers,
    axis_labels,
    is_curve,
    is_flawed,
    is_over_time,
    is_scatter,
    log_axes,
    note,
    number,
    tick,
)
from cochannel.experiments.measures import YES_OR_NO

Mark = Mapping[str, Any]

COLUMN_IN, PAGE_IN = 3.33, 7.0
"""ACM's widths. IEEE's and Elsevier's are a little more."""
MOST_PANELS_IN_A_COLUMN = 10
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b08000", "#332288", "#777777")
"""After Okabe and Ito, and Tol, for colour-blind readers. None is faint in grey."""
_MARKERS = "os^vDX*P<>ph"
_DASHES = (
    *((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2), (4, 1.2, 1, 1.2, 1, 1.2), (2.2, 2.8)),
    *((8, 1.2, 2.5, 1.2), (1, 3), (1, 1, 1, 4), (3, 1, 3, 4), (7, 1, 1, 1, 1, 1, 1, 1)),
)
_STYLE: Any = {
    "text.parse_math": False,  # A user's $ is a dollar sign.
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "pdf.fonttype": 42,  # Embedded TrueType. Publishers refuse Type 3.
    "pdf.use14corefonts": False,
    "savefig.bbox": "standard",
    "font.size": 8,
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_LETTER_EM = 0.58
"""The mean width of a letter, with some to spare."""


def draw(figure: Drawn, lines: Sequence[str], png: Path, pdf: Path) -> list[str]:
    """`lines` is all that the sweep has, so that each looks the same in every figure.

    Gives what is wrong with the picture.
    """
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        page = _page(figure, lines)
        page.savefig(png, dpi=300)
        page.set_layout_engine("none")
        page.savefig(pdf, metadata={"CreationDate": None})
    said = " ".join(str(each.message) for each in caught)
    lacking = "".join(dict.fromkeys(chr(int(code)) for code in re.findall(r"Glyph (\d+)", said)))
    troubles = {
        f"the font lacks {lacking[:20]!r}; set font.family in a matplotlibrc": bool(lacking),
        "its words do not fit; shorten them, or give a width": "collapsed" in said,
    }
    return [words for words, applies in troubles.items() if applies]


def _looks(present: Sequence[str], lines: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The marker alone tells lines apart, and so do the dashes."""
    order = {line: lines.index(line) for line in present}
    if len(lines) > len(_COLOURS):  # The first looks are the easiest to tell apart.
        order = {line: index for index, line in enumerate(present)}
    return {
        line: {
            "color": _COLOURS[index % len(_COLOURS)],
            "marker": _MARKERS[index % len(_MARKERS)],
            # When the markers start again, the dashes move on, so that no two lines look alike.
            "linestyle": (0, _DASHES[(index + index // len(_MARKERS)) % len(_DASHES)]),
            "markersize": 8.0 if _MARKERS[index % len(_MARKERS)] == "*" else 5.2,
            "markeredgewidth": 0,
            "linewidth": 0.9,
        }
        for line, index in order.items()
    }


def _filled(look: Mapping[str, Any], whole: bool) -> dict[str, Any]:
    """Hollow where runs are flawed. A white rim sets a full marker off from one below it."""
    face, rim = (look["color"], "white") if whole else ("white", look["color"])
    return {
        "markerfacecolor": face,
        "markeredgecolor": rim,
        "markeredgewidth": 0.3 if whole else 0.7,
    }


def _wrapped(text: str, inches: float, points: float) -> str:
    """A unit in brackets stays in one piece."""
    letters = max(8, int(inches * 72 / (points * _LETTER_EM)))
    name, bracket, unit = text.rpartition(" (")
    if bracket and len(text) > letters > max(len(name), len(unit)):
        return f"{name}\n({unit}"
    return textwrap.fill(text, letters)


def _page(figure: Drawn, lines: Sequence[str]) -> Figure:
    marks = figure["points"]
    titles = list(dict.fromkeys(mark["panel"] for mark in marks))
    looks = _looks(list(dict.fromkeys(mark["series"] for mark in marks)), lines)
    width = COLUMN_IN if len(titles) <= MOST_PANELS_IN_A_COLUMN else PAGE_IN
    width = figure["width"] / 25.4 if figure.get("width") else width
    narrowest = 2.2 if len(titles) < 4 else 1.6
    most = max(1, int(width / narrowest))
    if figure.get("lines") and 1 < len(figure["series"]) <= most:
        most = len(figure["series"])  # A column for each.
    rows = math.ceil(len(titles) / most)
    columns = math.ceil(len(titles) / rows)
    height = rows * (2.2 if len(titles) == 1 else 1.55 if rows < 4 else 1.3) + 0.2 * (rows > 1)
    page = Figure((width, height), dpi=300)
    # Where both axes are measures, each panel has its own scale on both.
    grid = page.subplots(rows, columns, squeeze=False, sharey=not is_scatter(figure)).flatten()
    room = (width - 0.55) / columns
    for axes, title in zip(grid, titles, strict=False):
        _panel(axes, figure, [mark for mark in marks if mark["panel"] == title], looks, room)
        axes.set_title(_wrapped(title, room, 7), fontsize=7, pad=3)
    for axes in grid[len(titles) :]:
        axes.remove()
    lowest = min((_ends(mark)[0] for mark in marks if mark["mean"] is not None), default=0)
    for axes in page.axes if is_scatter(figure) else page.axes[:1]:
        if lowest >= 0 > axes.get_ylim()[0]:  # Only the margin of the axis is below 0.
            scale = axes.yaxis.get_transform()
            below = -0.04 * scale.transform([axes.get_ylim()[1]])
            axes.set_ylim(bottom=float(scale.inverted().transform(below)[0]))
    joined = any(line.get_gid() == "joined" for axes in page.axes for line in axes.lines)
    _surround(
        page, figure, {k: v | ({} if joined else {"linestyle": ""}) for k, v in looks.items()}
    )
    return page


def _surround(page: Figure, figure: Drawn, looks: Mapping[str, dict[str, Any]]) -> None:
    """Put the words around the panels. The page grows by them, so the panels keep their size."""
    width, height = page.get_size_inches()
    x_label, y_label = axis_labels(figure)
    x_label, y_label = _wrapped(x_label, width - 0.7, 8), _wrapped(y_label, height, 8)
    handles = [Line2D([], [], **look) for look in looks.values()]
    valued = {mark["series"] for mark in figure["points"] if mark["mean"] is not None}
    names = [name if name in valued else f"{name} (no value)" for name in looks]
    names = [" " + _wrapped(name, width - 0.7, 7) for name in names]  # A first _ would hide it.
    spacing: Any = {"handlelength": 3.4, "handletextpad": 0.1, "columnspacing": 1.0}
    spacing |= {"borderaxespad": 0, "borderpad": 0.2, "labelspacing": 0.3, "frameon": False}
    for rows in range(math.ceil(len(names) / 6), len(names) + 1):
        columns = math.ceil(len(names) / rows)
        legend = page.legend(handles, names, ncols=columns, loc="lower center", **spacing)
        if columns == 1 or legend.get_window_extent().width / page.dpi < width - 0.05:
            break
        legend.remove()
    title = page.text(
        0.5, 1, _wrapped(figure["title"], width, 8.5), size=8.5, ha="center", va="top"
    )
    small = page.text(0.5, 0, _wrapped(note(figure), width, 7), size=7, ha="center", va="bottom")
    under = page.text(0.5, 0, x_label, ha="center", va="bottom")
    beside = page.text(0, 0, y_label, ha="left", va="center", ma="center", rotation=90)
    top, foot, key, label = (
        each.get_window_extent().height / page.dpi + 0.04 for each in (title, small, legend, under)
    )
    left, bottom = beside.get_window_extent().width / page.dpi + 0.03, foot + key + label
    height += top + bottom - 0.15
    page.set_size_inches(width, height)
    area = (left / width, bottom / height, 1 - left / width, 1 - (top + bottom) / height)
    page.set_layout_engine("constrained", rect=area, h_pad=0.03, w_pad=0.03)
    page.draw_without_rendering()
    first, boxes = page.axes[0].get_position(), [axes.get_position() for axes in page.axes]
    title.set_y(1 - 0.02 / height)
    small.set_y(0.02 / height)
    legend.set_bbox_to_anchor((0.5, foot / height))
    under.set_position(
        ((first.x0 + max(box.x1 for box in boxes)) / 2, (foot + key + 0.04) / height)
    )
    highest = 1 - (beside.get_window_extent().height / page.dpi / 2 + 0.02) / height
    beside.set_position((0.02 / width, min(highest, (first.y1 + boxes[-1].y0) / 2)))


def _panel(
    axes: Axes, figure: Drawn, marks: list[Mark], looks: Mapping[str, dict[str, Any]], room: float
) -> None:
    placed = figure["kind"] == "means" and not (is_scatter(figure) or is_over_time(figure))
    marks = [mark for mark in marks if placed or mark["x"] is not None]
    log_x, log_y = log_axes(figure)
    if log_x:
        _logarithmic(axes, "x", [number(mark["x"]) for mark in marks])
    ticks: dict[str, float] = {}
    if is_curve(figure):
        _courses(axes, marks, looks, stepped=figure["kind"] == "cdf")
        end = max((mark["x"] for mark in marks), default=1) or 1
        # A CDF may jump at its very end, which must not hide behind the edge.
        axes.set_xlim(None if log_x else 0, end if is_over_time(figure) else 1.03 * end)
    else:
        ticks = _dots(axes, figure, marks, looks)
    plain = FuncFormatter(lambda value, _: _plain(value))
    if log_y:
        _logarithmic(axes, "y", [mark["mean"] for mark in figure["points"]])
    if figure.get("difference_from"):
        axes.axhline(0, color="#999999", linewidth=0.6, zorder=1)
    elif not any(any(_ends(mark)) for mark in figure["points"] if mark["mean"] is not None) or (
        figure["y"] in YES_OR_NO and figure["relative_to"] is None and not log_y
    ):
        axes.set_ylim(-0.04, 1.05)  # Or the axis would go past 1 where every run says yes.
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(plain)
    axes.yaxis.set_major_formatter(plain)
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
    if ticks:
        _name_ticks(axes, ticks, room, are_numbers([mark["x"] for mark in marks]))
    elif axes.get_xscale() == "linear":
        whole = all(type(mark["x"]) is int for mark in marks)
        locator = MaxNLocator(
            int(1.5 + 1.8 * room), steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1
        )
        axes.xaxis.set_major_locator(locator)
    if all(mark["mean"] is None for mark in marks):
        axes.text(0.5, 0.5, "no value", size=7, ha="center", transform=axes.transAxes)
    if not marks:
        axes.set_xticks([])
    axes.grid(axis="y", color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)


def _plain(value: float) -> str:
    text = f"{value:.12f}".rstrip("0") if 1e-7 < abs(value) < 1e-4 else f"{value:,.10g}"
    return text.replace("-", "−")


def _ends(mark: Mark, axis: str = "y") -> tuple[float, float]:
    """Those of its interval, or else its own place. NaN, for no value, breaks a line."""
    keys = ("mean", "low", "high") if axis == "y" else ("x", "x_low", "x_high")
    middle, low, high = (mark.get(key) for key in keys)
    if middle is None:
        return math.nan, math.nan
    return (middle, middle) if low is None or high is None else (low, high)


def _courses(
    axes: Axes, marks: list[Mark], looks: Mapping[str, dict[str, Any]], stepped: bool
) -> None:
    """Lines in bands that are their intervals. Their few markers take turns."""
    for order, (line, look) in enumerate(looks.items()):
        own = [mark for mark in marks if mark["series"] == line]
        xs, ys = [mark["x"] for mark in own], [mark["mean"] for mark in own]
        low, high = ([_ends(mark)[end] for mark in own] for end in (0, 1))
        band: Any = {"step": "post" if stepped else None, "alpha": 0.14, "linewidth": 0}
        axes.fill_between(xs, low, high, color=look["color"], **band)
        gap = max(1, len(own) // 5)
        every = (int(gap * (order + 0.5) / len(looks)), gap)
        whole = not any(map(is_flawed, own))
        style: Any = (
            look | _filled(look, whole) | {"drawstyle": "steps-post" if stepped else "default"}
        )
        axes.plot(xs, ys, **style, markevery=every, gid="joined")


def _dots(
    axes: Axes, figure: Drawn, marks: list[Mark], looks: Mapping[str, dict[str, Any]]
) -> dict[str, float]:
    """Gives the ticks, unless any round numbers will do."""
    shares = figure["kind"] == "distribution"
    names = [m["series"] if m["x"] is None else tick(figure, m["x"]) for m in marks]
    places = {name: number(mark["x"]) for name, mark in zip(names, marks, strict=True)}
    scaled = are_numbers([mark["x"] for mark in marks])
    at = {name: (place or 0.0) if scaled else i for i, (name, place) in enumerate(places.items())}
    for order, (line, given) in enumerate(looks.items()):
        # Later markers are smaller, so that one on top hides none.
        look = given | {"markersize": given["markersize"] * (1 - 0.15 * order / len(looks))}
        aside = (order - (len(looks) - 1) / 2) / len(looks)
        shift = 0.7 * aside if not (scaled or figure["x"] is None) else 0.0
        own = [(at[n] + shift, m) for n, m in zip(names, marks, strict=True) if m["series"] == line]
        own.sort(key=lambda pair: pair[0])
        xs, ys = [x for x, _ in own], [mark["mean"] for _, mark in own]
        if shares:
            axes.vlines(xs, 0, ys, color=look["color"], linewidth=0.9)
        elif scaled and len(own) > 1:
            axes.plot(xs, ys, gid="joined", **{key: look[key] for key in look if key != "marker"})
        own = [(x, mark) for x, mark in own if mark["mean"] is not None]
        if not shares:
            _bars(axes, own, look["color"])
        for flawed in sorted({is_flawed(mark) for _, mark in own}):
            dots = [(x, mark["mean"]) for x, mark in own if is_flawed(mark) == flawed]
            # A hollow marker lies on top, so that no full one hides it.
            dot: Any = look | _filled(look, not flawed) | {"linestyle": "", "zorder": 3 + flawed}
            axes.plot(*zip(*dots, strict=True), **dot)
    counts = shares and all(type(mark["x"]) is int for mark in marks)
    if not scaled or (counts and axes.get_xscale() == "linear"):
        axes.set_xlim(min(at.values(), default=0) - 0.6, max(at.values(), default=0) + 0.6)
    elif at:  # A value of x at which no run gave anything keeps its place.
        axes.update_datalim([(place, 1) for place in at.values()], updatey=False)
    if shares or is_scatter(figure) or (scaled and len(at) > 8):
        return {}
    # The axis has its unit, so 200ms is 0.2. Words that the user chose stay.
    worded = {n for n, m in zip(names, marks, strict=True) if n != tick({"x": ""}, m["x"])}
    return {
        name if name in worded or not scaled else _plain(place): place for name, place in at.items()
    }


def _bars(axes: Axes, own: Sequence[tuple[float, Mark]], colour: str) -> None:
    thin: Any = {"capsize": 1.5, "capthick": 0.5, "elinewidth": 0.5, "zorder": 1.8}
    for x, mark in own:
        bars: Any = {}
        for axis, middle, margin in (("y", mark["mean"], "margin"), ("x", x, "x_margin")):
            if mark.get(margin):
                bars[f"{axis}err"] = [[abs(end - middle)] for end in _ends(mark, axis)]
        if bars:
            axes.errorbar([x], [mark["mean"]], fmt="none", color=colour, **bars, **thin)


def _name_ticks(axes: Axes, ticks: dict[str, float], room: float, numbers: bool) -> None:
    """They slant where they would touch. One that would still be overprinted has no name."""
    axes.set_xticks(list(ticks.values()))
    scale = axes.xaxis.get_transform()
    low, high = scale.transform(axes.get_xlim())
    spots = sorted(zip(scale.transform(list(ticks.values())), map(len, ticks), strict=True))
    letter = (high - low) * 7 * _LETTER_EM / 72 / (room - 0.1)
    touch = any(b - a < letter * (m + n + 1) / 2 for (a, m), (b, n) in pairwise(spots))
    slant: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if touch else {}
    names, last = dict.fromkeys(ticks, ""), -math.inf
    for name in sorted(ticks, key=ticks.__getitem__):
        if (spot := scale.transform([ticks[name]])[0]) - last > 1.7 * letter or not numbers:
            names[name], last = textwrap.fill(name, 20), spot
    axes.set_xticklabels(names.values(), **slant)


def _logarithmic(axes: Axes, name: str, places: Sequence[float | None]) -> None:
    """A value of 0 or less is a finding, so then the scale is linear up to the least other size."""
    known = [place for place in places if place is not None]
    if not (sizes := [abs(place) for place in known if place]):
        return
    axis, set_scale = (
        (axes.xaxis, axes.set_xscale) if name == "x" else (axes.yaxis, axes.set_yscale)
    )
    floor = 10 ** math.floor(math.log10(min(sizes)))
    if min(known) > 0:
        set_scale("log")
    else:
        set_scale("symlog", linthresh=floor, linscale=0.5)
    if min(known) >= 0 and max(sizes) < 30 * min(sizes):  # Too few powers of ten to read off.
        steps = [d * floor * 10**power for power in range(4) for d in (1, 2, 5)]
        axis.set_major_locator(FixedLocator([0] * (0 in known) + steps))
    axis.set_minor_formatter(NullFormatter())
