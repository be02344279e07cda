"""Site lists: a table with a row for each cell, linked by distance."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.columns import (
    ColumnFinder,
    Coordinates,
    IdColumn,
    names_degrees,
    plain_heading,
)
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Cell, Network
from cochannel.networks.numerals import readings
from cochannel.networks.phrases import counted, listed, on_lines, quoted
from cochannel.networks.positions import (
    Axes,
    Site,
    check_not_degrees,
    geographic_positions,
    placeholder_warnings,
    planar_positions,
)
from cochannel.networks.table import Row, Table, read_table
from cochannel.networks.text import read_decoded

_NO_VALUE = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "\\n", "unknown"}
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "average", "mean"}

_CONSTRAINTS = {
    "demand": ("", "1"),
    "mindemand": ("", "1"),
    "maxdemand": ("", "1"),
    "separation": ("", "1"),
    "channels": ("",),
    "allowedchannels": ("",),
}
"""Headings that would change the problem, and the values in them that do not."""

_DESCRIPTIONS = ("provider", "operator", "operateur", "range", "radius", "channel")
"""Headings that public lists carry as plain facts, but that a user may expect to count."""


def read_sites(path: Path, reach: float | None, columns: Mapping[str, str]) -> Network:
    finder = ColumnFinder(columns, path)
    text, guessed = read_decoded(path)
    table = read_table(text, path, finder.is_header, finder.missing_from)
    headings = table.header.values
    where = finder.coordinates(table.header)
    id_column = finder.id_column(table.header)
    axes = Axes(headings[where.x], headings[where.y])
    _check_title(table, where, path)
    sites, warnings = _sites(table, where, id_column, path)

    if where.geographic:
        positions = geographic_positions(sites, axes, path)
        warnings += placeholder_warnings(sites, positions)
        used, unit = f"latitude from {quoted(axes.y)}, longitude from {quoted(axes.x)}", "metres"
    else:
        positions = planar_positions(sites, axes, table.delimiter, path)
        if not finder.chosen_axes:
            warnings += check_not_degrees(positions, axes, reach or 0, path)
            warnings += [
                f"column {quoted(heading)} is not used, as its other half was not found; "
                "name both with --columns lat=NAME,lon=NAME"
                for heading in filter(names_degrees, headings)
            ]
        used, unit = f"x from {quoted(axes.x)}, y from {quoted(axes.y)}", "the unit of x and y"

    if id_column and (doubts := _check_ids(sites, id_column, headings, path)):
        warnings += doubts
        id_column = None
    ids = [site.label if id_column else str(site.number) for site in sites]
    if guessed and (accented := next((cell for cell in ids if not cell.isascii()), None)):
        warnings.append(
            f"the file is not UTF-8 and was read as Windows-1252: if an id such as "
            f"{quoted(accented)} is wrong, save it as UTF-8"
        )

    if reach is None:
        raise InputError(
            f"a site list needs --range R: how far a cell is heard, in {unit} (inf if all cells "
            "hear each other). A range column is not used",
            path,
        )
    finite_reach = None if math.isinf(reach) else reach
    links = link_by_position(positions, finite_reach, where.geographic, str(path))
    notes = [
        f"{used}; the range is in {unit}",
        f"ids from {quoted(headings[id_column.column])}" if id_column else "ids are row numbers",
    ]
    if unused := [quoted(name) for name in headings if plain_heading(name) in _DESCRIPTIONS]:
        notes.append(f"not used: {listed(unused)}; all cells share one range and one band")
    return Network(
        tuple(map(Cell, ids, positions)),
        links,
        range=finite_reach,
        geographic=where.geographic,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _check_title(table: Table, where: Coordinates, path: Path) -> None:
    """Sorting a sheet can move its header down, and the sites above it must not pass as a title."""
    for row in table.above:
        if all(readings(row.at(column), grouped=True) for column in (where.x, where.y)):
            cause = (
                f"this looks like a site, but the header is below it on line {table.header.line}"
            )
            raise InputError(f"{cause}: move the header up", path, row.line)


def _sites(
    table: Table, where: Coordinates, id_column: IdColumn | None, path: Path
) -> tuple[list[Site], list[str]]:
    """The rows that have coordinates, and warnings about the odd ones."""
    headings = table.header.values
    named = max(i for i, heading in enumerate(headings) if heading) + 1
    constraints = {
        i: _CONSTRAINTS[name]
        for i, name in enumerate(map(plain_heading, headings))
        if name in _CONSTRAINTS
    }
    sites: list[Site] = []
    skipped: list[int] = []
    uneven: list[int] = []
    widths = set()
    last_site = table.header
    for number, row in enumerate(table.rows, start=1):
        limits.check_cell_count(number, str(path), row.line)
        if any(row.values[named:]):
            raise InputError(
                f"this row has values beyond the header's {named} columns: put quotes round a "
                f"value that holds {table.delimiter!r}, or give every column a heading",
                path,
                row.line,
            )
        x, y = row.at(where.x), row.at(where.y)
        if x.lower() in _NO_VALUE or y.lower() in _NO_VALUE:
            skipped.append(row.line)
            continue
        _check_constraints(row, constraints, headings, path)
        last_site = row
        widths.add(len(row.values))
        if len(row.values) != len(headings):
            uneven.append(row.line)
        sites.append(Site(row.line, number, row.at(id_column.column) if id_column else "", x, y))
    if not sites:
        names = f"{quoted(headings[where.x])} and {quoted(headings[where.y])}"
        raise InputError(f"no row under the header has coordinates in {names}", path)
    _check_not_summary(last_site, path)

    warnings = []
    if skipped:
        rows = counted(len(skipped), "row")
        warnings.append(f"skipped {rows} without coordinates ({on_lines(skipped)})")
    # A delimiter that ends only the header, or every row but the header, shifts nothing.
    if uneven and not (len(widths) == 1 and named <= min(widths) <= len(headings) + 1):
        warnings.append(
            f"read {counted(len(uneven), 'row')} with more or fewer values than the header "
            f"({on_lines(uneven)}): check that nothing is shifted or cut short"
        )
    return sites, warnings


def _check_not_summary(last: Row, path: Path) -> None:
    label = next(filter(None, last.values))
    if plain_heading(label) in _SUMMARIES:
        cause = f"the last row, {quoted(label)}, looks like a summary"
        raise InputError(f"{cause}: remove it or, if it is a site, move it up", path, last.line)


def _check_constraints(
    row: Row, constraints: Mapping[int, Sequence[str]], headings: Sequence[str], path: Path
) -> None:
    for column, harmless in constraints.items():
        if row.at(column) not in harmless:
            raise InputError(
                f"column {quoted(headings[column])} is not supported: every cell needs one "
                "channel and may use any. Remove or rename the column to go on without it",
                path,
                row.line,
            )


def _check_ids(
    sites: Sequence[Site], id_column: IdColumn, headings: Sequence[str], path: Path
) -> list[str]:
    """Refuse bad ids, or return a warning if the column was only a guess and so can be dropped."""
    first_line: dict[str, int] = {}
    for site in sites:
        fault = limits.id_fault(site.label)
        if fault is None and site.label in first_line:
            fault = f"repeats line {first_line[site.label]}"
        if fault is None:
            first_line[site.label] = site.line
            continue
        cause = f"{quoted(site.label)} in column {quoted(headings[id_column.column])} {fault}"
        if not id_column.certain:
            return [f"ids are row numbers, because on line {site.line} {cause}"]
        raise InputError(
            f"the id {cause}: correct it, name another column with --columns id=NAME, "
            "or number the rows with --columns id=",
            path,
            site.line,
        )
    return []
