"""Our own network format, which has every field of the model."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import census, limits, values
from cochannel.inputs.text import respelt
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Cell, Network, Preference, Raster, Separation
from cochannel.networks.providers import group_fault
from cochannel.networks.reading_options import Options
from cochannel.networks.signals import Measured, signal_in, with_signals
from cochannel_agents.core.geometry import Position

FORMAT = 1

_TOP_KEYS = ("format", "range", "start_mhz", "step_mhz", "bandwidth_mhz", "cell", "link")
_CELL_KEYS = (
    *("id", "x", "y", "lat", "lon", "demand", "separation", "allowed", "prefer", "penalty"),
    *("provider", "max_demand", "group"),
)
_LINK_KEYS = ("cells", "separation", "exactly", "penalty", "signal")
_CELL = r"""^[ \t]*+\[\[[ \t"']*+cell\b|(?:^|[,\[])[ \t]*+\{[ \t"']*+id\b"""

_channel = partial(limits.whole, least=0, most=values.MAX_CHANNEL)
_penalty = partial(limits.whole, least=0, most=limits.MAX_PENALTY)
_separation = partial(limits.whole, least=1, most=limits.MAX_SEPARATION)


def read_toml(text: str, path: Path, options: Options) -> Network:
    options.only(path, "a TOML network", "range", "min_signal")
    many = text.count("[[") + text.count("{") > limits.MAX_CELLS
    if many and (line := census.line_past(limits.MAX_CELLS, _CELL, text)):
        limits.check_cell_count(limits.MAX_CELLS + 1, path, line)
    top = Table.parse(text, path)
    if "format" not in top.values:
        raise top.error(f"a network file starts with 'format = {FORMAT}'")
    if top.get("format", partial(limits.whole, least=0, most=10**9)) != FORMAT:
        raise top.error(f"this release reads format {FORMAT}, not {top.values['format']}", "format")
    top.allow(_TOP_KEYS)
    tables = top.tables("cell")
    limits.check_cell_count(len(tables), str(path))
    axes = _axes(tables[0])
    geographic = "lat" in axes
    cells = [_cell(table, axes) for table in tables]
    index: dict[str, int] = {}
    for i, cell in enumerate(cells):
        if (first := index.setdefault(cell.id, i)) != i:
            cause = f"the id {quoted(cell.id)} repeats line {tables[first].line('id')}"
            raise tables[i].error(cause, "id")
        if (cell.provider is None) != (cells[0].provider is None):
            raise tables[i].error("give every cell a provider, or none", "provider")

    link_tables = top.tables("link")
    stated = [_link(table, index) for table in link_tables]
    for table, (a, b, *_) in zip(link_tables, stated, strict=True):
        if cells[a].provider is not None and cells[a].provider == cells[b].provider:
            raise table.error("these cells have one provider, so they never conflict", "cells")
    links = {each[:2] for each in stated}
    reach = top.optional("range", _range, None) if options.range is None else options.range
    if reach is not None and not axes:
        raise top.error("the cells have no positions, so a range means nothing: drop it", "range")
    if reach is None and axes and not stated and len(cells) > 1:
        raise InputError("nothing links the cells: give a range, or [[link]] tables", path)
    finite_reach = None if reach is None or math.isinf(reach) else reach
    in_range: tuple[tuple[int, int], ...] = ()
    if reach is not None:
        positions = [cell.position for cell in cells if cell.position is not None]
        in_range = link_by_position(positions, finite_reach, geographic, str(path))
        limits.check_link_count(len(links.union(in_range)), path)
    network = Network(
        tuple(cells),
        tuple(sorted(links.union(in_range))),
        range=finite_reach,
        geographic=geographic,
        separations=tuple(sorted(stated, key=lambda each: each[:2])),
        listed=reach is None or not links.issubset(in_range),
        raster=_raster(top),
    )
    if measured := _signals(link_tables, stated, bool(axes)):
        network = with_signals(network, measured, options)
    else:
        options.only(path, "a TOML network without signals", "range")
    if fault := group_fault(network):
        raise tables[fault[0]].error(fault[1], "group")
    return network


def _signals(tables: list[Table], stated: list[Separation], placed: bool) -> Measured:
    measured: dict[tuple[int, int], list[float]] = {}
    for table, (a, b, *_) in zip(tables, stated, strict=True):
        if ("signal" in table.values) != ("signal" in tables[0].values):
            raise table.error("give every link a signal, or none", "signal")
        if "signal" in table.values:
            if placed:
                raise table.error("gains come from positions or from signals, not both", "signal")
            level = table.get("signal", lambda value, _: signal_in(str(value), None, None))
            measured.setdefault((a, b), []).append(level)
    return measured


def megahertz(value: Any, name: str) -> float:
    amount = values.number(value, name)
    if not 1e-6 <= amount <= 1e7:
        raise InputError(f"{name} must be from 0.000001 to 10,000,000 MHz, not {amount:g}")
    return amount


def _raster(top: Table) -> Raster | None:
    if top.values.keys().isdisjoint(Raster._fields):
        return None
    return Raster(*(top.get(key, megahertz) for key in Raster._fields))


def _range(value: Any, name: str) -> float:
    reach = math.inf if value == math.inf else values.number(value, name)
    if reach < limits.MIN_LENGTH:
        raise InputError(f"the range must be a positive number, or inf, not {reach:g}")
    return reach


def _axes(cell: Table) -> tuple[str, ...]:
    return tuple(key for key in ("x", "y", "lon", "lat") if key in cell.values)


def _cell(table: Table, axes: tuple[str, ...]) -> Cell:
    table.allow(_CELL_KEYS)
    if _axes(table) != axes or axes not in ((), ("x", "y"), ("lon", "lat")):
        raise table.error("give every cell x and y, or every cell lat and lon, or none a position")
    position: Position | None = None
    if axes:
        position = table.get(axes[0], _coordinate), table.get(axes[1], _coordinate)
    allowed = table.optional("allowed", _channels, None)
    preference = None
    if "prefer" in table.values or "penalty" in table.values:
        preference = Preference(table.get("prefer", _channel), table.get("penalty", _penalty))
        if allowed is not None and preference.channel not in allowed:
            raise table.error(f"channel {preference.channel} is not among the allowed", "prefer")
    return Cell(
        table.get("id", _id),
        position,
        table.optional("demand", limits.demand, 1),
        table.optional("separation", _separation, 1),
        allowed,
        preference,
        provider=table.optional("provider", _id, None),
        max_demand=table.optional("max_demand", limits.demand, None),
        group=table.optional("group", _id, None),
    )


def _link(table: Table, index: dict[str, int]) -> Separation:
    table.allow(_LINK_KEYS)
    a, b = table.get("cells", partial(_pair, index))
    exact = "exactly" in table.values
    if exact and "separation" in table.values:
        raise table.error("give separation (at least) or exactly, not both", "exactly")
    if exact:
        distance = table.get("exactly", partial(_separation, least=0))
    else:
        distance = table.optional("separation", _separation, 1)
    penalty = table.optional("penalty", _penalty, None)
    return Separation(a, b, distance, exact, penalty)


def _pair(index: dict[str, int], value: Any, name: str) -> list[int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f'{name} must be two ids, such as ["a", "b"]')
    ids = [respelt(_id(each, "an id"), index) for each in value]
    for cell in ids:
        if cell not in index:
            raise InputError(f"no cell has the id {quoted(cell)}{suggestion(cell, index)}")
    if ids[0] == ids[1]:
        raise InputError("a link joins two cells; within one, set the cell's own separation")
    return sorted(index[cell] for cell in ids)


def _id(value: Any, name: str) -> str:
    if type(value) not in (str, int):
        raise InputError(f"{name} must be text in quotes, or a whole number")
    if fault := limits.id_fault(str(value)):
        raise InputError(f"the {name.removeprefix('an ')} {quoted(str(value))} {fault}")
    return str(value)


def _coordinate(value: Any, name: str) -> float:
    amount = values.number(value, name)
    most = {"lat": 90, "lon": 180}.get(name, limits.MAX_COORDINATE)
    if abs(amount) > most:
        raise InputError(f"{name} must be between -{most:g} and {most:g}, not {amount:g}")
    return amount


def _channels(value: Any, name: str) -> tuple[int, ...]:
    if not isinstance(value, list) or not value:
        raise InputError(f"{name} must list at least one channel, such as [1, 6, 11]")
    return tuple(sorted({_channel(each, "a channel") for each in value}))
