"""What a figure's axes are called, with their units, and where its values lie on them."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.experiments.measures import YES_OR_NO, label_of
from cochannel.experiments.model import MIX, shown
from cochannel.experiments.options import OPTIONS
from cochannel.inputs import values
from cochannel.setup.user_protocol import short_name

Drawn: TypeAlias = Mapping[str, Any]
"""A figure as `sweep.json` has it. One of an older release lacks the later keys."""

OVER_TIME = {
    "span": "Span (channels)",
    "channels_used": "Channels in use",
    "conflicts": "Conflicts (pairs)",
    "silent": "Cells with no channel",
    "cells_on": "Cells that are on",
    "transmissions": "Transmissions (per s)",
    "air_bytes": "On the air (bytes/s)",
    "collided": "Collided copies (per s)",
    "throughput_mbps": "Total throughput (Mbit/s)",
}
_SETTINGS = {
    "bitrate": "Bit rate (bit/s)",
    "mac": "Medium access",
    "loss": "Loss (share of messages)",
    "duplicate": "Duplicates (share of messages)",
    "reorder": "Reordered (share of messages)",
    "burst": "Burst length (messages)",
    "horizon": "Horizon (hops)",
    "channels": "Band (channels)",
    "demand": "Demand (channels per cell)",
    "t_max": "t_max (s)",
    "t_sense": "t_sense (s)",
}
_UNITS = {"T": "s", "PPM": "ppm", "DBM": "dBm", "DB": "dB", "MHZ": "MHz", "BYTES": "bytes"}
"""By an option's metavar."""
_ENDINGS = {"s": "s", "seconds": "s", "mbps": "Mbit/s", "mhz": "MHz", "dbm": "dBm"}
_ENDED = re.compile(rf"(.+?)_({'|'.join(_ENDINGS)})(_mean|_max|_median|_p\d+)?")
_USERS_OWN = ("metrics_", "set.")


def is_over_time(figure: Drawn) -> bool:
    return bool(figure.get("over_time"))


def is_curve(figure: Drawn) -> bool:
    """Each series is one line of many points."""
    return is_over_time(figure) or figure["kind"] == "cdf"


def is_scatter(figure: Drawn) -> bool:
    """Both axes are measures."""
    return any("x_margin" in point for point in figure["points"])


def is_flawed(point: Mapping[str, Any]) -> bool:
    """An older release counted only the runs with no value."""
    unbounded = point["n"] > 1 and point.get("low", 0) is None
    return bool(point.get("flawed", point["runs"] - point["n"]) or unbounded)


def are_numbers(xs: Sequence[Any]) -> bool:
    """Text that is all digits, such as "7", names a thing."""
    named = all(isinstance(x, str) and x.isdigit() for x in xs)
    return not named and all(number(x) is not None for x in xs)


def log_axes(figure: Drawn) -> tuple[bool, bool]:
    """Whether x and y are logarithmic. Unless told, x is if that parts values that would crowd."""
    if figure.get("log_x") is not None:
        return figure["log_x"], figure["log"]
    if is_scatter(figure):
        return figure["log"], False
    xs = [point["x"] for point in figure["points"]]
    if figure["kind"] != "means" or is_over_time(figure) or not are_numbers(xs):
        return False, figure["log"]
    places = sorted({place for place in map(number, xs) if place and place > 0})
    crowded = len(places) > 2 and _least_gap(places) < 0.04
    parted = crowded and _least_gap(list(map(math.log, places))) > 2 * _least_gap(places)
    return parted or figure["x"] == "bitrate", figure["log"]


def _least_gap(places: Sequence[float]) -> float:
    """As a share of the axis."""
    return min(b - a for a, b in pairwise(places)) / (places[-1] - places[0])


def axis_labels(figure: Drawn) -> tuple[str, str]:
    x, y = _named(figure["x"] or "", not is_scatter(figure)), _named(figure["y"], False)
    if is_over_time(figure):
        x, y = "Time (s)", OVER_TIME.get(figure["y"], y)
    if figure["kind"] != "means":
        x, y = y, "Share of cells (CDF)" if figure["kind"] == "cdf" else "Share of runs"
    elif (base := figure["relative_to"]) is not None:
        y = f"{re.sub(r' [(].*[)]$', '', y)} ÷ that of {figure.get('labels', {}).get(base, base)}"
    elif (base := figure.get("difference_from")) is not None:
        name, bracket, unit = y.partition(" (")
        y = f"{name} − that of {figure['labels'].get(base, base)}{bracket}{unit}"
    own_x, own_y = figure.get("x_label"), figure.get("y_label")
    return x if own_x is None else own_x, y if own_y is None else own_y


def _named(key: str, varied: bool) -> str:
    for prefix in _USERS_OWN:
        if key.startswith(prefix):
            return key.removeprefix(prefix)
    if key.startswith(MIX):
        return f"Share of cells that run {short_name(key.removeprefix(MIX))}"
    if varied and key in _SETTINGS:
        return _SETTINGS[key]
    if varied and key in OPTIONS and (unit := _UNITS.get(OPTIONS[key].metavar)):
        return f"{_words(key)} ({unit})"
    if (label := label_of(key)) != key:
        return re.sub(r", ([^,]+)$", r" (\1)", label)
    if "_per_" not in key and (ended := _ENDED.fullmatch(key)):
        return f"{_words(ended[1] + (ended[3] or ''))} ({_ENDINGS[ended[2]]})"
    return _words(key)


def _words(key: str) -> str:
    return key[:1].upper() + key[1:].replace("_", " ")


def note(figure: Drawn, in_table: bool = False) -> str:
    """The small print, which says what a point is."""
    if figure.get("note") is not None:
        return str(figure["note"])
    points = figure["points"]
    runs = points[0]["runs"]
    what = "Shares" if figure["y"] in YES_OR_NO else "Means"
    if figure["relative_to"] or figure.get("difference_from"):
        what = "Ratios of the means" if figure["relative_to"] else "Paired differences"
    words = f"{what} of {runs:,} seeds, with 95% intervals." if runs > 1 else "One seed."
    if figure["kind"] == "distribution" and runs > 1:
        words = f"Shares of all {runs:,} seeds{', with 95% intervals' * in_table}."
    if figure.get("fixed"):
        words = f"{figure['fixed']}. {words}"
    if in_table and any(map(is_flawed, points)):
        words += " Round brackets count flawed runs."
        if any(0 < point["n"] < runs for point in points):
            words += f" Where they say n of {runs:,}, only n gave a value."
    elif not in_table and any(map(is_flawed, points)):
        remarks = (each for point in points for each in point.get("remarks", "").split("; "))
        flaws = dict.fromkeys(re.sub(r"^\d+ ", "", each) for each in remarks if each)
        named = dict.fromkeys("no value" if each.startswith("of ") else each for each in flaws)
        words += f" Hollow or left out: {', '.join(named or ['no value'])}."
    return words


def tick(figure: Drawn, x: Any) -> str:
    """A value of the x axis, in the user's words if there are any."""
    return str(figure.get("labels", {}).get(f"{figure['x']} = {shown(x)}", shown(x)))


def number(value: Any) -> float | None:
    """Also of a time such as 50ms, a share such as 10%, or a rate such as 250k."""
    for read in (values.number, values.signed_seconds, values.share, values.bitrate):
        with contextlib.suppress(InputError):
            return read(value, "")
    return None
