"""A site list's coordinates as positions, with checks that they are what their headings say."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits, units
from cochannel.inputs.numerals import decimal_mark, readings, ungrouped
from cochannel.inputs.wording import columns_flag, counted, on_lines, quoted
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Metres, Options
from cochannel_agents.core.geometry import Position


class Site(NamedTuple):
    """A row that has coordinates, as it was written."""

    line: int
    number: int
    label: str
    x: str
    y: str
    demand: int = 1
    station: Mapping[str, Any] = MappingProxyType({})
    """Further fields of its `Cell`."""


class Axes(NamedTuple):
    """The headings of the two coordinate columns."""

    x: str
    y: str


def positions_of(
    sites: Sequence[Site], axes: Axes, geographic: bool, delimiter: str, path: Path
) -> list[Position]:
    """In degrees or metres, if the headings state a unit. Otherwise as they are written."""
    return _on_globe(sites, axes, path) if geographic else _on_plane(sites, axes, delimiter, path)


def range_among(axes: Axes, geographic: bool, options: Options, path: Path) -> float | None:
    """The range in the unit of the positions. A user gives it in that of the file.

    So any unit will do, even pixels, unless a path loss, `csma` or floors need true distances.
    """
    physical = options.path_loss or options.throughput == "csma"
    if not geographic and (physical or (options.columns or {}).get("floor")):
        for heading in axes:
            units.size_of_unit(heading, units.LENGTH, path)
    if geographic or options.range is None or isinstance(options.range, Metres):
        return options.range and float(options.range)
    across, up = map(metres_in, axes)
    if (across or 1) != (up or 1):
        cause = f"{quoted(axes.x)} and {quoted(axes.y)} differ in their unit, so the range has none"
        raise InputError(f"{cause}: give both in one unit", path)
    return units.converted(options.range, across)


def metres_in(heading: str) -> Fraction | None:
    """The size of the heading's unit, if that is a known one of length."""
    return units.LENGTH.sizes.get(units.unit_in(heading, units.LENGTH) or "")


def noting_unit(network: Network, axes: Axes) -> Network:
    """If positions were converted, results must say so, as their range is then in metres too."""
    if metres_in(axes.x) in (None, 1):
        return network
    unit = units.unit_in(axes.x, units.LENGTH)
    return replace(
        network,
        notes=(*network.notes, f"x, y and the range are turned from {unit} into metres"),
        radio_options={**network.radio_options, "converted_from": unit},
    )


def _on_globe(sites: Sequence[Site], axes: Axes, path: Path) -> list[Position]:
    across, up = (units.size_of_unit(heading, units.ANGLE, path) for heading in axes)
    positions = []
    for site in sites:
        lon = units.converted(_degrees(site.x, axes.x, path, site.line), across)
        lat = units.converted(_degrees(site.y, axes.y, path, site.line), up)
        if abs(lon) <= 180 and abs(lat) <= 90:
            positions.append((lon, lat))
            continue
        if abs(lat) > 90:
            cause = f"latitude {quoted(site.y)} is not between -90 and 90"
        else:
            cause = f"longitude {quoted(site.x)} is not between -180 and 180"
        if abs(lat) <= 180 and abs(lon) <= 90:
            fix = f"if the columns are swapped, use {columns_flag(lat=axes.x, lon=axes.y)}"
        else:
            fix = f"if these are not degrees, use {columns_flag(x=axes.x, y=axes.y)}"
        raise InputError(f"{cause}: correct it or, {fix}", path, site.line)
    return positions


def _on_plane(sites: Sequence[Site], axes: Axes, delimiter: str, path: Path) -> list[Position]:
    mark = decimal_mark((text for site in sites for text in (site.x, site.y)), delimiter)
    across, up = map(metres_in, axes)
    return [
        (
            units.converted(_length(site.x, mark, axes.x, path, site.line), across),
            units.converted(_length(site.y, mark, axes.y, path, site.line), up),
        )
        for site in sites
    ]


def placeholder_warnings(sites: Sequence[Site], positions: Sequence[Position]) -> list[str]:
    """Databases write 0, 0 for an unknown place, which links all such cells to each other."""
    lines = [site.line for site, at in zip(sites, positions, strict=True) if at == (0, 0)]
    if not lines or any(0 < math.hypot(*at) < 1 for at in positions):
        return []
    return [
        f"kept {counted(len(lines), 'cell')} at latitude 0, longitude 0 ({on_lines(lines)}); "
        "if that stands for an unknown position, leave the coordinates empty"
    ]


def plane_warnings(network: Network, axes: Axes) -> list[str]:
    """For points that were taken to be degrees, although no heading said so.

    A floor plan in metres then spans countries, and only cells at one spot hear each other.
    """
    places = [cell.position or (0, 0) for cell in network.cells]
    if any(places[a] != places[b] for a, b in network.links):
        return []
    if all(max(values) - min(values) < 1 for values in zip(*places, strict=True)):
        return []
    return [
        "the points are read as degrees, and lie too far apart for the range to link them: if "
        f"they are metres on a plane, use {columns_flag(x=axes.x, y=axes.y)}"
    ]


def check_not_degrees(
    positions: Sequence[Position], axes: Axes, reach: float, path: Path, named: bool = False
) -> list[str]:
    """Refuse x and y that are very likely degrees, and return a warning if they may be.

    Degrees on a plane are a small patch far from the origin, which a range in metres covers whole.
    Columns that the user `named` as x and y are never refused, nor those with a unit of length.
    """
    if all(map(metres_in, axes)):
        return []
    xs, ys = zip(*positions, strict=True)
    smaller, larger = sorted(max(map(abs, values)) for values in (xs, ys))
    extent = math.hypot(max(xs) - min(xs), max(ys) - min(ys))
    precise = any(round(value, 1) != value for value in xs + ys)
    if smaller > 90 or not 1 < larger <= 180 or not extent or not precise:
        return []
    offset = math.hypot(*(max(min(values), -max(values), 0) for values in (xs, ys)))
    names = f"{quoted(axes.x)} and {quoted(axes.y)}"
    lon, lat = axes if max(map(abs, ys)) <= 90 else reversed(axes)
    fix = f"use {columns_flag(lon=lon, lat=lat)} if they are (the range is then in metres)"
    if larger <= 90:
        fix += f", or {columns_flag(lon=lat, lat=lon)} if {quoted(lon)} is the latitude"
    likely = offset > 20 * extent or (reach >= extent and offset > extent / 2)
    if not named:
        fix += f", or {columns_flag(x=axes.x, y=axes.y)} if they lie on a plane"
        if likely:
            raise InputError(f"{names} look like degrees: {fix}", path)
    if extent <= reach and (likely or reach < math.inf):
        return [f"the range links every pair of cells, and {names} could be degrees: {fix}"]
    return []


def _degrees(text: str, heading: str, path: Path, line: int) -> float:
    if (value := ungrouped(text.removesuffix("°").rstrip())) is not None:
        return value
    cause = f"{quoted(text)} in column {quoted(heading)} is not a number"
    raise InputError(f"{cause}: write decimal degrees, such as -71.0611", path, line)


def _length(text: str, mark: str | None, heading: str, path: Path, line: int) -> float:
    found = readings(text)
    values = [found[mark]] if mark in found else sorted(set(found.values()))
    if not values:
        cause = "is not a number"
    elif len(values) > 1:
        cause = (
            f"could be {values[0]:g} or {values[1]:g}: write it with no thousands separator, "
            "or with a fourth decimal"
        )
    elif abs(values[0]) > limits.MAX_COORDINATE:
        cause = f"is too large: the limit is {limits.MAX_COORDINATE:g}"
    else:
        return values[0]
    raise InputError(f"{quoted(text)} in column {quoted(heading)} {cause}", path, line)
