"""Lists of fixed links: a table with a row for each link, from its transmitter to its receiver."""

import re
from dataclasses import replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import limits, units
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, Table, find_table
from cochannel.inputs.wording import listed, quoted
from cochannel.networks.formats.lists.columns import ENDS, ColumnFinder, axis_of, words_of
from cochannel.networks.formats.lists.positions import Axes, Site, metres_in, positions_of
from cochannel.networks.formats.lists.rows import (
    RowReader,
    check_ids,
    check_not_summary,
    skip_warnings,
)
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options
from cochannel_agents.core.geometry import Position, distance

_SHORTEST_M = 1.0
_PLAUSIBLE_M = 100.0
"""If no link is this long, the coordinates are very likely kilometres or degrees."""

Columns = tuple[list[int], bool]
"""The transmitter's two columns and the receiver's, and whether they are degrees."""


def link_table(text: str, path: Path, options: Options) -> Table | None:
    """One whose header has two ends, unless the options are those of sites or of signals."""
    named = (options.columns or {}).keys() - {"id", "demand"}
    if named or options.range is not None or options.min_signal is not None:
        return None
    return find_table(text, path, lambda row: bool(_columns(row)))


def read_link_list(table: Table, path: Path, options: Options) -> Network:
    from cochannel.networks.fixed_links.equipment_file import read_equipment  # Both load numpy.
    from cochannel.networks.fixed_links.separations import link_network

    options.only(path, "a list of fixed links", "columns", "radio")
    headings, finder = table.header.values, ColumnFinder(options.columns or {}, path)
    found = _columns(headings)
    assert found is not None
    columns, geographic = found
    reader = RowReader(table, finder.demand_column(table.header), path)
    numbered_rows, skipped = _rows(table, columns, reader, path)
    rows, id_column = list(numbered_rows.values()), finder.id_column(table.header)
    labels = [row.at(id_column.column) if id_column else "" for row in rows]
    starts, ends = (
        [
            Site(row.line, number, label, row.at(x), row.at(y))
            for (number, row), label in zip(numbered_rows.items(), labels, strict=True)
        ]
        for x, y in (columns[:2], columns[2:])
    )
    warnings = check_ids(starts, id_column, headings, path) if id_column else []
    numbered = bool(warnings) or not id_column
    transmitters = _positions(starts, columns[:2], geographic, table, path)
    receivers = _positions(ends, columns[2:], geographic, table, path)
    lengths = [distance(a, b, geographic) for a, b in zip(transmitters, receivers, strict=True)]
    if not geographic and max(lengths) < _PLAUSIBLE_M and not metres_in(headings[columns[0]]):
        warnings.append(
            f"x and y are read as metres, and no link is {_PLAUSIBLE_M:g} m long: for kilometres "
            "end the headings in _km, and for degrees use lat and lon"
        )
    for row, length in zip(rows, lengths, strict=True):
        if length < _SHORTEST_M:
            cause = f"the two ends are less than {_SHORTEST_M:g} m apart, so there is no bearing"
            raise InputError("; ".join([cause, *warnings[-1:]]), path, row.line)
    cells = [
        Cell(
            str(site.number) if numbered else site.label,
            transmitter,
            reader.demand(row),
            receiver=receiver,
        )
        for row, site, transmitter, receiver in zip(
            rows, starts, transmitters, receivers, strict=True
        )
    ]
    network = link_network(cells, geographic, read_equipment(options.radio))
    warnings += skip_warnings(skipped)
    names = [quoted(headings[column]) for column in columns]
    note = f"transmitters at {listed(names[:2])}, receivers at {listed(names[2:])}"
    return replace(network, notes=(note, *network.notes), warnings=tuple(warnings))


def _columns(headings: list[str]) -> Columns | None:
    places: dict[tuple[str, str], list[int]] = {}
    for column, heading in enumerate(headings):
        words = words_of(re.sub(r"(?i)^(tx|rx)(?=[a-z])", r"\1 ", heading))
        for axis in filter(None, map(axis_of, words)):
            for word in words:
                places.setdefault((word, axis), []).append(column)
    for axes in (("lon", "lat"), ("x", "y")):
        for ends in ENDS:
            found = [places.get((end, axis), []) for end in ends for axis in axes]
            if all(len(each) == 1 for each in found) and len({each[0] for each in found}) == 4:
                return [columns[0] for columns in found], "lat" in axes
    return None


def _rows(
    table: Table, columns: list[int], reader: RowReader, path: Path
) -> tuple[dict[int, Row], list[int]]:
    """The rows that have both ends, by their numbers, and the lines of the others."""
    table.check_above(lambda row: all(re.search(r"\d", row.at(i)) for i in columns), "a link", path)
    rows: dict[int, Row] = {}
    skipped = []
    for number, row in enumerate(table.rows, start=1):
        limits.check_cell_count(number, path, row.line)
        reader.check_width(row)
        missing = [is_missing(row.at(column)) for column in columns]
        if all(missing):
            skipped.append(row.line)
            continue
        if any(missing):
            raise InputError("a link needs both coordinates of both its ends", path, row.line)
        rows[number] = row
        if len(rows) > limits.MAX_FIXED_LINKS:
            cause = f"too many fixed links: the limit is {limits.MAX_FIXED_LINKS:,}"
            raise InputError(cause, path, row.line)
    if not rows:
        raise InputError("no link is listed under the header", path)
    check_not_summary(rows[max(rows)], path)
    return rows, skipped


def _positions(
    sites: list[Site], columns: list[int], geographic: bool, table: Table, path: Path
) -> list[Position]:
    axes = Axes(*(table.header.values[column] for column in columns))
    for heading in () if geographic else axes:
        units.size_of_unit(heading, units.LENGTH, path, table.header.line)
    return positions_of(sites, axes, geographic, table.delimiter, path)
