"""The limits of a long site list, checked on a skim of it."""

import contextlib
import math
import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cochannel.inputs import limits, skimming
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, Table
from cochannel.networks.formats.lists.columns import ColumnFinder
from cochannel.networks.formats.lists.points import halves_of
from cochannel.networks.formats.lists.positions import Axes, Site, positions_of
from cochannel.networks.formats.lists.rows import RowReader, check_ids
from cochannel.networks.linking import check_first_cells
from cochannel.networks.model import area_numbers
from cochannel.networks.reading_options import Metres, Options

_DEGREES = (180, 90)
_FIRST_BATCHES = 100
_KIND = r'"type"\s*+:\s*+"Point"'
_GEOMETRY = re.compile(
    rf'"geometry"\s*+:\s*+\{{\s*+(?:{_KIND}\s*+,\s*+|(?=[^{{}}]{{0,300}}{_KIND}))'
    r'"coordinates"\s*+:\s*+\[\s*+([-\d.eE+]++)\s*+,\s*+([-\d.eE+]++)'
)


def check_site_limits(
    text: str, table: Table, finder: ColumnFinder, options: Options, path: Path
) -> None:
    if line := skimming.line_past(limits.MAX_CELLS, text, table):
        limits.check_cell_count(limits.MAX_CELLS + 1, path, line)
    skim = _Skim(table, finder, path)
    if isinstance(options.range, Metres) and not skim.where.geographic:
        return  # The skim does not convert units.
    for batch in skimming.batches(text, table, path):
        skim.add(batch)
        if len(skim.places) == _FIRST_BATCHES:
            skim.check_links(options.range, "the first")
        total = skim.demand if options.demand is None else skim.count * options.demand
        limits.check_total_demand(total, path)
    skim.check_links(options.range, "these")


def check_feature_links(text: str, options: Options, path: Path) -> None:
    """For GeoJSON that is plainly points in degrees."""
    if options.range is None or (options.columns or {}).keys() & {"lat", "lon", "x", "y", "area"}:
        return
    if '"crs"' in text and not re.search(r'"crs"[^\]]{0,200}(?:CRS84|4326)"', text):
        return
    if found := _GEOMETRY.findall(text):
        places: Any = np.column_stack([_numbers([each[axis] for each in found]) for axis in (0, 1)])
        del found
        if (abs(places) <= _DEGREES).all():
            check_first_cells(places, options.range, True, str(path), None, "these")


class _Skim:
    """What the batches add up to. One with an outsize value gets the reader's own checks."""

    def __init__(self, table: Table, finder: ColumnFinder, path: Path) -> None:
        self.places: list[NDArray[np.float64]] = []
        self.areas: list[str] = []
        self.marks: set[str] = set()
        self.count = self.demand = 0
        self.where, self._ids = finder.coordinates(table.header), finder.id_column(table.header)
        demands, stations = finder.demand_column(table.header), finder.station_columns(table.header)
        self._reader = RowReader(table, demands, path, stations)
        self._counts = [each for each in (demands, stations.get("max_demand")) if each is not None]
        self._names = [column for key, column in stations.items() if key != "max_demand"]
        self._names += [self._ids.column] if self._ids and self._ids.certain else []
        self._area, self._table, self._path = stations.get("area"), table, path

    def add(self, batch: skimming.Batch) -> None:
        x, y, geographic = self.where
        point = self._table.point
        wanted = [*((x, y) if point is None else (point,)), *self._counts, *self._names]
        found = dict(zip(wanted, batch.columns(wanted), strict=True))
        if point is not None:
            pairs = [halves_of(value.strip()) or ("", "") for value in found[point]]
            found |= {min(x, y) + half: [pair[half] for pair in pairs] for half in (0, 1)}
        written = " ".join([*found[x], *found[y]])
        self.marks.update(mark for mark in ".," if mark in written)
        if not geographic and re.search(r"[.,]\d{3}[.,]", written):
            self.marks.update(".,")
        places = np.column_stack((_numbers(found[x]), _numbers(found[y])))
        kept: Any = (abs(places) <= (_DEGREES if geographic else limits.MAX_COORDINATE)).all(axis=1)
        self.places.append(places[kept])
        if self._area is not None:
            self.areas += map(str.strip, compress(found[self._area], kept))
        asked = np.zeros(kept.sum())
        for column in self._counts:
            asked = np.fmax(asked, _numbers(found[column])[kept])
        if (
            any(max(map(len, found[i]), default=0) > limits.MAX_ID_LENGTH for i in self._names)
            or (asked > limits.MAX_DEMAND).any()
            or (abs(places) > limits.MAX_COORDINATE).any()
        ):
            for row in batch.rows(self._path):
                self._check(row)
        self.count += len(asked)
        self.demand += int(asked.clip(max=limits.MAX_DEMAND).sum())

    def check_links(self, reach: float | None, which: str) -> None:
        geographic, mark = self.where.geographic, "," if self._table.delimiter == ";" else "."
        # On a plane, the other mark may group thousands.
        if (
            reach is not None
            and any(map(len, self.places))
            and (geographic or self.marks <= {mark})
        ):
            places: Any = np.concatenate(self.places)
            areas = area_numbers(self.areas)
            check_first_cells(places, reach, geographic, str(self._path), areas, which)

    def _check(self, row: Row) -> None:
        table, headings = self._table, self._table.header.values
        if table.point is not None:
            own = [*map(row.at, range(len(headings) - 2))]
            row = Row(row.line, [*own, *halves_of(row.at(table.point))])
        x, y = row.at(self.where.x), row.at(self.where.y)
        if is_missing(x) or is_missing(y):
            return
        label = row.at(self._ids.column) if self._ids else ""
        site = Site(row.line, 0, label, x, y, self._reader.demand(row), self._reader.station(row))
        if self._ids:
            check_ids([site], self._ids, headings, self._path)
        if not self.where.geographic and (abs(_numbers([x, y])) > limits.MAX_COORDINATE).any():
            axes = Axes(headings[self.where.x], headings[self.where.y])
            positions_of([site], axes, False, table.delimiter, self._path)


def _numbers(values: Sequence[str]) -> NDArray[np.float64]:
    """NaN for what is not plainly a number."""
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, values), float)
    return np.fromiter((_number(value.replace(",", ".")) for value in values), float)


def _number(value: str) -> float:
    try:
        return float(value) if value else math.nan
    except ValueError:
        return math.nan
