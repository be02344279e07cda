"""Where a site list's rows and coordinates are, whether or not a header says so."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from cochannel.inputs.table import Table, find_table
from cochannel.networks.formats.lists.columns import ColumnFinder, has_column
from cochannel.networks.formats.lists.headless import (
    by_heading,
    from_first_row,
    is_numeric,
    is_opencellid,
    numbered_table,
)
from cochannel.networks.formats.lists.points import has_point, is_point, split_points


class SiteTable(NamedTuple):
    table: Table
    finder: ColumnFinder
    notes: list[str]
    warnings: list[str]


def find_sites(text: str, path: Path, chosen: Mapping[str, str]) -> SiteTable | None:
    finder = ColumnFinder(chosen, path)
    axes = [chosen[axis] for axis in finder.chosen_axes]
    numbered = numbered_table(text, path, axes, axes, lambda v: is_numeric(v) or is_point(v))
    table, warnings = numbered or (find_table(text, path, finder.is_header), [])
    table = table or _by_its_values(text, path)
    if table is None:
        return None
    notes = [] if table.header.line else ["there is no header"]
    if not table.header.line and has_column("mcc", table.header.values):
        notes = ["there is no header, and the columns are those of OpenCelliD"]
    chosen = by_heading(chosen, table.header, path)
    finder = ColumnFinder(chosen, path)
    one_column = len({chosen[axis] for axis in finder.chosen_axes}) == 1
    if one_column or not finder.is_header(table.header.values):
        if split := split_points(table, chosen, path):
            table, chosen, doubts = split
            return SiteTable(table, ColumnFinder(chosen, path), notes, warnings + doubts)
        if not one_column:
            return None
    return SiteTable(table, finder, notes, warnings)


def _by_its_values(text: str, path: Path) -> Table | None:
    if found := find_table(text, path, is_opencellid):
        return from_first_row(found, (6, 7))
    if found := find_table(text, path, has_point):
        return from_first_row(found, [list(map(is_point, found.header.values)).index(True)])
    return None
