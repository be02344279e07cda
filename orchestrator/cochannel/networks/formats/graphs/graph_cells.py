"""The cells of a graph, from the attributes of its nodes."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row
from cochannel.inputs.wording import counted, quoted
from cochannel.networks.formats.lists.attributes import Item, attribute_table, text_of
from cochannel.networks.formats.lists.columns import (
    WIFI_KEYS,
    ColumnFinder,
    has_degrees,
    plain_heading,
)
from cochannel.networks.formats.lists.positions import (
    Axes,
    Site,
    check_not_degrees,
    noting_unit,
    placeholder_warnings,
    positions_of,
    range_among,
)
from cochannel.networks.formats.lists.rows import RowReader, separation_in
from cochannel.networks.model import Cell, Network, Preference
from cochannel.networks.reading_options import Options
from cochannel.networks.scoring import with_radio_columns
from cochannel.networks.wifi.columns import with_columns
from cochannel.networks.wifi.floors import HIGHEST, LOWEST
from cochannel.networks.wifi.unnamed import unnamed_columns, with_unnamed
from cochannel.options.reading import power_dbm
from cochannel_agents.core.geometry import Position

_AXES = ("lat", "lon", "x", "y")
_POS = {"x": "pos.x", "y": "pos.y"}
_CONSTRAINTS = ("separation", "allowed")
_RECORDED = ("preference", "receiver", "floor", "channel", "fixed", "width", "power", "client")


def id_text(key: Any) -> str:
    """JSON writes the node (0, 1) as a list, and GraphML as text. All three get one id."""
    return str(tuple(key)) if isinstance(key, list) else text_of(key)


def index_of(keys: Sequence[Any], nodes: Sequence[Item], source: str) -> dict[str, int]:
    """Each node's place in the list, by its id."""
    index: dict[str, int] = {}
    for i, (key, node) in enumerate(zip(keys, nodes, strict=True)):
        fault = limits.id_fault(cell := id_text(key))
        if fault is None and (first := index.setdefault(cell, i)) != i:
            fault = f"repeats that of node {first + 1:,}"
        if fault:
            raise InputError(f"the id {quoted(cell)} {fault}", source, node.place)
    return index


def graph_cells(
    ids: list[str],
    nodes: Sequence[Item],
    chosen: Mapping[str, str],
    options: Options,
    recorded: Mapping[str, Any] | None,
    source: str,
) -> Network:
    """A network with its range but no links yet. `recorded` is the head of a run folder's graph."""
    path, own = Path(source), (*_CONSTRAINTS, *(_RECORDED if recorded else ()))
    table = attribute_table([_columns_of(node, own) for node in nodes], source)
    table, unnamed = unnamed_columns(table, ())
    header, rows = table.header, list(table.rows)
    if recorded:
        stored = ("provider", "group", "area", "protocol")
        chosen = {key: key for key in stored if key in header.values} | dict(chosen)
    axes = {key: name for key, name in chosen.items() if key in _AXES}
    finder = ColumnFinder({key: name for key, name in chosen.items() if key not in _AXES}, path)
    notes = []
    if "id" in chosen:
        column = finder.id_column(header)
        names = [row.at(column.column) if column else n for n, row in enumerate(rows, start=1)]
        ids = list(index_of(names, nodes, source))
        notes.append(f"ids from {quoted(chosen['id'])}" if column else "ids are node numbers")
    demands, stations = finder.demand_column(header), finder.station_columns(header)
    reader = RowReader(table, demands, path, stations)
    placed = _placed(header, rows, axes, options, recorded, path)
    cells = tuple(
        _constrained(
            Cell(cell, spot.position, reader.demand(row), **reader.station(row)), node, own, path
        )
        for cell, spot, row, node in zip(ids, placed.cells, rows, nodes, strict=True)
    )
    used = stations if demands is None else {"demands": demands} | stations
    notes += [f"{key} from {quoted(header.values[column])}" for key, column in used.items()]
    network = replace(placed, cells=cells, notes=(*placed.notes, *notes))
    texts = {key: [row.at(stations[key]) for row in rows] for key in WIFI_KEYS if key in stations}
    named = {header.values[column] for column in stations.values()}
    network = with_unnamed(network, {k: v for k, v in unnamed.items() if k not in named}, options)
    lines, headings = [row.line for row in rows], {k: header.values[stations[k]] for k in texts}
    network = with_radio_columns(network, texts, headings, lines, ",", path)
    return with_columns(network, texts, lines, options, source)


def _columns_of(node: Item, own: Sequence[str]) -> Item:
    """With `pos` as two columns, and without what `_constrained` reads."""
    found: dict[Any, Any] = {}
    for key, value in node.values.items():
        name = str(key).strip().lower()
        if name == "pos" and (pair := _pair(value)):
            found |= dict(zip(_POS.values(), pair, strict=True))
        elif name not in own:
            found[key] = value
    return Item(node.place, found)


def _pair(value: Any) -> Sequence[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value  # As numpy's arrays have.
    return value if isinstance(value, list | tuple) and len(value) == 2 else None


def _placed(
    header: Row,
    rows: list[Row],
    axes: Mapping[str, str],
    options: Options,
    recorded: Mapping[str, Any] | None,
    path: Path,
) -> Network:
    """Cells that have only their positions. Plain x and y are mostly those of a drawing."""
    nowhere = Network((Cell(""),) * len(rows), ())
    names, wanted = header.values, bool(axes) or options.range is not None
    named = bool(axes)
    if axes and not any(axes.values()):
        return nowhere
    if not axes and not has_degrees(names) and _POS["x"] in names:
        axes = {"lon": _POS["x"], "lat": _POS["y"]} if recorded and recorded["geographic"] else _POS
    finder = ColumnFinder(axes, path)
    if not axes and not finder.is_header(names):
        odd = any(plain_heading(name) == "pos" for name in names)
        return replace(nowhere, warnings=("'pos' is not used: it must be two numbers",) * odd)
    if not (axes or wanted or has_degrees(names)):
        note = "x and y are not used, as they may be a drawing's; --columns x=NAME,y=NAME uses them"
        return replace(nowhere, notes=(note,))
    where = finder.coordinates(header)
    headings = Axes(names[where.x], names[where.y])
    both = f"{quoted(headings.x)} and {quoted(headings.y)}"
    sites = [Site(row.line, 0, "", row.at(where.x), row.at(where.y)) for row in rows]
    if lacking := [site for site in sites if is_missing(site.x) or is_missing(site.y)]:
        cause = f"{both} are missing from {counted(len(lacking), 'node')}"
        if wanted:
            raise InputError(f"{cause}, and this is the first", path, lacking[0].line)
        return replace(nowhere, warnings=(f"no positions are used, because {cause}",))
    positions = positions_of(sites, headings, where.geographic, ",", path)
    reach = range_among(headings, where.geographic, options, path)
    if where.geographic:
        warnings = placeholder_warnings(sites, positions)
    else:
        try:
            warnings = (
                [] if recorded else check_not_degrees(positions, headings, reach or 0, path, named)
            )
        except InputError as doubt:
            if wanted:
                raise
            return replace(nowhere, warnings=(f"no positions are used: {doubt}",))
    placed = Network(
        tuple(Cell("", position) for position in positions),
        (),
        range=reach,
        geographic=where.geographic,
        notes=(f"{'longitude and latitude' if where.geographic else 'x and y'} from {both}",),
        warnings=tuple(warnings),
    )
    return noting_unit(placed, headings)


def _constrained(cell: Cell, node: Item, own: Sequence[str], path: Path) -> Cell:
    for key, value in node.values.items():
        name = str(key).strip().lower()
        if name in own and (isinstance(value, list) or text_of(value)):
            try:
                cell = replace(cell, **{name: _READERS[name](value)})
            except InputError as error:
                raise InputError(str(error), path, node.place) from None
    return cell


def _separation(value: Any) -> int:
    return separation_in(text_of(value))


def _channel(value: Any) -> int:
    return limits.whole(text_of(value), "an allowed channel", 0, values.MAX_CHANNEL)


def _allowed(value: Any) -> tuple[int, ...]:
    many = isinstance(value, Collection) and not isinstance(value, str)
    channels = value if many else re.findall(r"[^\s,;\[\]]+", text_of(value))
    if len(channels) == 0:
        raise InputError("allowed must list at least one channel, such as [1, 6, 11]")
    return tuple(sorted(set(map(_channel, channels))))


def _preference(value: Any) -> Preference:
    if not (pair := _pair(value)):
        raise InputError("a preference must be a channel and a penalty")
    return Preference(_channel(pair[0]), limits.whole(pair[1], "a penalty", 0, limits.MAX_PENALTY))


def _place(whose: str, value: Any) -> Position:
    if not (pair := _pair(value)):
        raise InputError(f"{whose} must be two numbers")
    return values.number(pair[0], f"{whose}'s x"), values.number(pair[1], f"{whose}'s y")


_READERS: dict[str, Any] = {
    "separation": _separation,
    "allowed": _allowed,
    "preference": _preference,
    "receiver": lambda value: _place("a receiver", value),
    "client": lambda value: _place("a client", value),
    "power": lambda value: power_dbm(value, "a power"),
    "floor": lambda value: limits.whole(value, "a floor", LOWEST, HIGHEST),
    "channel": lambda value: limits.whole(value, "a channel", 0, 10 * values.MAX_CHANNEL),
    "width": lambda value: limits.whole(value, "a width", 20, 320),
    "fixed": lambda value: value is True,
}
