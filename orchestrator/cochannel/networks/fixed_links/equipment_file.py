"""The file that `--radio` names: TOML, whose curves are lists of points or names of CSV files."""

import re
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits, units, values
from cochannel.inputs.numerals import ungrouped
from cochannel.inputs.table import find_table, read_table
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import quoted
from cochannel.inputs.workbook import read_sheet
from cochannel.networks.fixed_links.equipment import FILTER, MASK, PATTERN, Curve, Equipment, scaled
from cochannel.networks.formats.toml_network import megahertz
from cochannel.networks.model import Raster

MAX_POINTS = 2_000
_MAX_DB = 300
_LOSS = re.compile("db|atten|loss", re.IGNORECASE)
_LEVELS = ("power_dbm", "sensitivity_dbm", "gain_db")
_CURVES = ("antenna_pattern", "transmit_mask", "receive_filter")


def read_equipment(path: Path | None) -> Equipment:
    usual = Equipment()
    if path is None:
        return usual
    top = Table.read(path)
    if not top.values:
        raise InputError("the file sets nothing; for the default equipment, drop --radio", path)
    top.allow((*Raster._fields, *_LEVELS, *_CURVES))
    raster = Raster(*(top.optional(k, megahertz, v) for k, v in usual.raster._asdict().items()))
    power, sensitivity, gain = (top.optional(k, _decibels, getattr(usual, k)) for k in _LEVELS)
    curve = partial(_curve, path.parent)
    equipment = Equipment(
        raster,
        power,
        sensitivity,
        gain,
        top.optional("antenna_pattern", curve, PATTERN),
        top.optional("transmit_mask", curve, scaled(MASK, raster.bandwidth_mhz)),
        top.optional("receive_filter", curve, scaled(FILTER, raster.bandwidth_mhz)),
    )
    if equipment.antenna_pattern[-1][0] != 180:
        raise top.error("antenna_pattern must go from 0 to 180 degrees", "antenna_pattern")
    if equipment.reach_mhz / raster.step_mhz > limits.MAX_SEPARATION:
        cause = (
            f"mask and filter overlap up to {equipment.reach_mhz:g} MHz, which passes the limit of "
            f"{limits.MAX_SEPARATION:,} steps on a separation; are their offsets in MHz?"
        )
        raise top.error(cause, "step_mhz")
    return equipment


def _decibels(value: Any, name: str) -> float:
    amount = values.number(value, name)
    if abs(amount) > _MAX_DB:
        raise InputError(f"{name} must be between -{_MAX_DB} and {_MAX_DB}, not {amount:g}")
    return amount


def _curve(folder: Path, value: Any, name: str) -> Curve:
    if isinstance(value, str):
        along = units.ANGLE if name == "antenna_pattern" else units.FREQUENCY
        value = _points_in(folder / value, along)
    if not isinstance(value, list) or not all(type(p) is list and len(p) == 2 for p in value):
        raise InputError(f"{name} must be points such as [[0, 0], [7.5, 30]], or name a CSV file")
    if not 2 <= len(value) <= MAX_POINTS:
        raise InputError(f"{name} needs from 2 to {MAX_POINTS:,} points, not {len(value):,}")
    places = [values.number(place, f"a point of {name}") for place, _ in value]
    losses = [_decibels(loss, f"an attenuation of {name}") for _, loss in value]
    if places[0] != 0 or places != sorted(places) or places[-1] < 1e-6:
        raise InputError(f"{name} must start at 0 and go up; it is mirrored to the other side")
    if min(losses) < 0:
        raise InputError(f"{name} is an attenuation: write 30 for 30 dB down, not -30")
    return tuple(zip(places, losses, strict=True))


def _points_in(path: Path, along: units.Quantity) -> list[list[float]]:
    """Rows of two numbers, under any title and header. The attenuation is second, or headed dB."""

    def numbers(fields: list[str]) -> list[float]:
        return [value for value in map(ungrouped, fields) if value is not None]

    def is_point(fields: list[str]) -> bool:
        return len(numbers(fields)) > 1

    text, path, *_ = read_sheet(path, partial(find_table, is_header=is_point))
    table = read_table(text, path, is_point, lambda _: "found no numbers")
    columns = [i for i, field in enumerate(table.header.values) if numbers([field])]
    # A row of units may follow the headings. A title has nothing in the second column.
    headings = [row for row in table.above[-2:] if row.at(columns[1])]
    first, second = (" ".join(row.at(each) for row in headings).strip() for each in columns[:2])
    if second and _LOSS.search(first) and not _LOSS.search(second):
        columns.reverse()
        first, second = second, first
    size = None
    if first and second:
        size = units.size_of_unit(first, along, path, table.above[-1].line)
        units.size_of_unit(second, units.LEVEL, path, table.above[-1].line)
    # A curve starts at 0. If this one does not, a number above may be its damaged first point.
    late = numbers([table.header.at(columns[0])]) != [0]
    spoilt = [row for row in table.above[-1:] if late and numbers(row.values)]
    points = []
    for row in chain(spoilt, [table.header], table.rows):
        points.append(numbers([row.at(column) for column in columns]))
        if not len(points[-1]) == len(numbers(row.values)) == 2:
            cause = f"expected two numbers, not {quoted(' '.join(row.values))}"
            raise InputError(cause, path, row.line)
        if len(points) > MAX_POINTS:
            raise InputError(f"too many points: the limit is {MAX_POINTS:,}", path, row.line)
    if size in (None, 1):
        return points
    digits = 2 if along is units.ANGLE else 9  # So that 3.1416 radians are 180 degrees.
    return [[round(units.converted(at, size), digits), loss] for at, loss in points]
