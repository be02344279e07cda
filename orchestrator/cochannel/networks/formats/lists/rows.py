"""What the rows of site lists and of link lists have in common: ids, demands and stray values."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits, units
from cochannel.inputs.table import Row, Table
from cochannel.inputs.wording import counted, on_lines, quoted
from cochannel.networks.formats.lists.columns import WIFI_KEYS, IdColumn, plain_heading
from cochannel.networks.formats.lists.positions import Site

_SUMMARIES = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "average", "mean"}

_CONSTRAINTS = {
    "mindemand": ("", "1"),
    "maxdemand": ("", "1"),
    "separation": ("", "1"),
    "channels": ("",),
    "allowedchannels": ("",),
}
"""Headings that would change the problem, and the values in them that do not."""


class RowReader:
    def __init__(
        self,
        table: Table,
        demands: int | None,
        path: Path,
        stations: Mapping[str, int] | None = None,
    ) -> None:
        self._stations = stations or {}
        self._headings = table.header.values
        self.width = max((i + 1 for i, name in enumerate(self._headings) if name), default=0)
        self._unsupported = {
            i: _CONSTRAINTS[name]
            for i, name in enumerate(map(plain_heading, self._headings))
            if name in _CONSTRAINTS and i != demands and i not in self._stations.values()
        }
        for column in (demands, *map(self._stations.get, ("max_demand", "floor"))):
            if column is not None:
                units.size_of_unit(self._headings[column], units.COUNT, path, table.header.line)
        self._delimiter = table.delimiter
        self._demands = demands
        self._path = path

    def check_width(self, row: Row) -> None:
        if any(row.values[self.width :]):
            raise InputError(
                f"this row has values beyond the header's {self.width} columns: put quotes round "
                f"a value that holds {self._delimiter!r}, or give every column a heading",
                self._path,
                row.line,
            )

    def demand(self, row: Row) -> int:
        """A constraint that a list cannot state is refused here, rather than ignored."""
        for column, harmless in self._unsupported.items():
            if row.at(column) not in harmless:
                raise InputError(
                    f"column {quoted(self._headings[column])} is not supported in a list: use a "
                    ".toml network, or remove or rename the column to go on without it",
                    self._path,
                    row.line,
                )
        text = "" if self._demands is None else row.at(self._demands)
        return demand_in(text, "a demand", self._path, row.line) if text else 1

    def station(self, row: Row) -> dict[str, Any]:
        """The fields of a `Cell` that only some lists have."""
        fields: dict[str, Any] = {}
        for key, column in self._stations.items():
            if key in WIFI_KEYS:  # These are read by the column.
                continue
            text, name = row.at(column), f"the {key} in column {quoted(self._headings[column])}"
            if text and key == "max_demand":
                fields[key] = demand_in(text, name, self._path, row.line)
            elif text or key in ("provider", "area"):
                if fault := limits.id_fault(text):
                    raise InputError(f"{name} {fault}", self._path, row.line)
                fields[key] = unicodedata.normalize("NFC", text)
        return fields


def demand_in(text: str, name: str, path: Path | None = None, line: int | None = None) -> int:
    return limits.demand(_without_decimals(text), name, path, line)


def separation_in(text: str) -> int:
    return limits.whole(_without_decimals(text), "a separation", 1, limits.MAX_SEPARATION)


def _without_decimals(text: str) -> str:
    """A spreadsheet may write a whole number as 2.00."""
    return re.sub(r"(?<=\d)[.,]00?$", "", text)


def check_ids(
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


def skip_warnings(lines: Sequence[int], why: str = "without coordinates") -> list[str]:
    return [f"skipped {counted(len(lines), 'row')} {why} ({on_lines(lines)})"] if lines else []


def short_rows(rows: Sequence[tuple[int, int]], width: int) -> str:
    """From the line of each row that ends too soon, and its number of values."""
    lines, sizes = zip(*rows, strict=True)
    fewer = f"{min(sizes)} to " * (min(sizes) < max(sizes)) + counted(max(sizes), "value")
    return (
        f"{counted(len(rows), 'row')} with {fewer} for {width} headings ({on_lines(lines)}): "
        "a delimiter may be missing"
    )


def check_not_summary(last: Row, path: Path) -> None:
    label = next(filter(None, last.values))
    if plain_heading(label) in _SUMMARIES:
        cause = f"the last row, {quoted(label)}, looks like a summary"
        raise InputError(f"{cause}: remove it or, if it is not one, move it up", path, last.line)
