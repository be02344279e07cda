"""Demand that changes during a run: from a CSV file, or drawn from a seed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits, units, values
from cochannel.inputs.numerals import decimal_mark, readings
from cochannel.inputs.table import Row, Table, find_table, read_table
from cochannel.inputs.wording import quoted, suggestion
from cochannel.inputs.workbook import read_sheet
from cochannel.networks.formats.lists.columns import plain_heading
from cochannel.networks.formats.lists.rows import demand_in
from cochannel.networks.model import Network

HEADER = ("time_s", "cell", "min_demand", "max_demand")
MAX_CHANGES = 1_000_000

_HEADINGS = {
    heading: column
    for column, others in zip(
        HEADER,
        ("time at", "id station", "demand min minimum", "max maximum"),
        strict=True,
    )
    for heading in (plain_heading(column), *others.split())
}


class Change(NamedTuple):
    """From this time on, the cell asks for between these numbers of channels."""

    time: float
    cell: str
    minimum: int
    maximum: int


def read_demands(path: Path, network: Network) -> list[Change]:
    """In order of time. A request that cannot be served is the spectrum broker's to refuse."""
    text, path, *_ = read_sheet(path, partial(find_table, is_header=_is_header))
    table = read_table(
        text,
        path,
        _is_header,
        lambda _: f"the header must be {','.join(HEADER)}; the last may be left out",
    )
    columns = _columns(table, path)
    header = table.header
    size = units.size_of_unit(header.at(columns["time_s"]), units.TIME, path, header.line)
    rows = list(table.rows)
    if not rows:
        raise InputError("there is no row under the header", path, table.header.line)
    for row in table.above:
        if row.at(columns["cell"]) in network.index:
            raise InputError("this row is above the header: move the header up", path, row.line)
    mark = decimal_mark((row.at(columns["time_s"]) for row in rows), table.delimiter)
    width = max(i for i, heading in enumerate(table.header.values) if heading) + 1
    lines: dict[tuple[float, str], int] = {}
    changes = []
    for row in rows:
        try:
            if any(row.values[width:]):
                raise InputError("this row has more values than the header")
            change = _change(row, columns, mark, size, network)
            if (first := lines.setdefault(change[:2], row.line)) != row.line:
                raise InputError(f"line {first} has the same time and cell")
        except InputError as error:
            raise InputError(str(error), path, row.line) from None
        changes.append(change)
    return sorted(changes, key=lambda change: change.time)


def _is_header(headings: list[str]) -> bool:
    return set(HEADER[:3]) <= set(map(_meaning, headings))


def _meaning(heading: str) -> str | None:
    """The one of `HEADER` that a heading stands for. That of the time may have any unit."""
    timed = units.without_unit(heading) in ("time", "at")
    return "time_s" if timed else _HEADINGS.get(plain_heading(heading))


def _columns(table: Table, path: Path) -> dict[str, int]:
    """Other columns are not used, but with no maximum one that looks like it is refused."""
    columns: dict[str, int] = {}
    for i, heading in enumerate(table.header.values):
        name = _meaning(heading)
        if name is not None and columns.setdefault(name, i) != i:
            raise InputError(f"two columns give {name}", path, table.header.line)
    for i, heading in enumerate(table.header.values if "max_demand" not in columns else ()):
        alike = "max" in heading.lower() or suggestion(heading, ["max_demand"])
        if alike and i not in columns.values():
            cause = f"unknown column {quoted(heading)} (did you mean 'max_demand'?)"
            raise InputError(cause, path, table.header.line)
    return columns


def _change(
    row: Row, columns: Mapping[str, int], mark: str | None, size: Fraction | None, network: Network
) -> Change:
    time, cell, low, high = (row.at(columns[name]) if name in columns else "" for name in HEADER)
    found = readings(time)
    if len(set(found.values())) > 1 and mark is None:
        raise InputError(f"time_s {quoted(time)} has two readings; give it a unit, or no grouping")
    number = found.get(mark or "", next(iter(found.values()), None))
    seconds = values.seconds(time if number is None else units.converted(number, size), "time_s")
    if cell not in network.index:
        raise InputError(f"no cell has the id {quoted(cell)}{suggestion(cell, network.ids)}")
    minimum = demand_in(low, "min_demand")
    return Change(seconds, cell, minimum, demand_in(high, "max_demand") if high else minimum)


def random_demands(
    network: Network, share: float, times: Iterable[float], seed: int
) -> list[Change]:
    """At each time, `share` of the stations get a new load: 0.5 to 1.5 times that in the network.

    Counts are rounded up or down at random, so their means are kept and small ones vary too.
    """
    random = Random(f"churn {seed}")
    cells = [cell for cell in network.cells if cell.most]
    asked = {cell.id: (cell.demand, cell.most) for cell in cells}
    changes: list[Change] = []
    for time in times:
        for cell in random.sample(
            cells, min(len(cells), int(share * len(cells) + random.random()))
        ):
            request = asked[cell.id]
            while request == asked[cell.id]:
                load, up = random.uniform(0.5, 1.5), random.random()
                low, high = (math.floor(n * load + up) for n in (cell.demand, cell.most))
                request = min(low, limits.MAX_DEMAND), min(high, limits.MAX_DEMAND)
            asked[cell.id] = request
            changes.append(Change(time, cell.id, *request))
    return changes


def with_requests(network: Network, requests: Mapping[str, tuple[int, int]]) -> Network:
    """The network with the minimum and maximum of some cells replaced."""
    cells = (
        replace(cell, demand=new[0], max_demand=new[1]) if (new := requests.get(cell.id)) else cell
        for cell in network.cells
    )
    return replace(network, cells=tuple(cells))
