"""A deployment's cells, each with its antenna, and how they are shared out between hosts."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import counted, quoted
from cochannel.networks import Cell, Network
from cochannel.networks.linking import link_by_position
from cochannel.options.deploying import Serving
from cochannel.setup.config import Config, required
from cochannel.setup.model import antenna_of
from cochannel_agents.core.geometry import Position
from cochannel_agents.emulation.routing import Antenna, Site

Roster: TypeAlias = Mapping[str, Antenna]


def roster_of(network: Network) -> Roster:
    """Fixed cells have no agent."""
    network = network.without(network.fixed) if network.fixed else network
    return {cell: antenna_of(network, cell) for cell in network.ids}


def network_of(roster: Roster, name: str) -> Network:
    """Where the ranges differ, the longest counts: no possible collision is left out."""
    sites = [antenna for antenna in roster.values() if isinstance(antenna, Site)]
    if sites and len(sites) == len(roster):
        longest = max(site.range or math.inf for site in sites)
        reach, geographic = None if longest == math.inf else longest, sites[0].geographic
        positions = [site.position for site in sites]
        cells = tuple(map(Cell, roster, positions))
        links = link_by_position(positions, reach, geographic, name)
        return Network(cells, links, name, reach, geographic)
    index = {cell: i for i, cell in enumerate(roster)}
    pairs = {
        (min(i, j), max(i, j))
        for i, antenna in enumerate(roster.values())
        if not isinstance(antenna, Site)
        for other in antenna
        if (j := index.get(other, i)) != i
    }
    return Network(tuple(map(Cell, roster)), tuple(sorted(pairs)), name)


def split(roster: Roster, count: int) -> list[list[str]]:
    """Shares of equal size, within one cell, that each keep neighbours together."""
    if not 1 <= count <= len(roster):
        raise InputError(f"{counted(len(roster), 'cell')} cannot be split into {count:,} shares")
    if count == len(roster):
        return [[cell] for cell in roster]
    places = {cell: a.position for cell, a in roster.items() if isinstance(a, Site)}
    shares = _halve(list(roster) if places else _breadth_first(roster), count, places)
    order = {cell: i for i, cell in enumerate(roster)}
    return [sorted(share, key=order.__getitem__) for share in shares]


def chosen_share(roster: Roster, text: str) -> list[str]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--share must look like 2/3, the second of three, not {text!r}")
    if int(match[2]) > len(roster):
        raise InputError(f"--share {text} asks for more shares than there are cells")
    return split(roster, int(match[2]))[int(match[1]) - 1]


def site(position: str, options: Serving) -> Site:
    parts = position.split(",")
    if len(parts) != 2:
        raise InputError(f"--position must be two numbers such as 120,45.5, not {position!r}")
    return _site(parts, "--position", required(options.range, "range"), options.geographic)


def listed_cells(config: Config[Serving]) -> Roster:
    """The `[[cell]]` tables of the configuration file. What a cell `hears` beats its position."""
    tables = config.file.tables("cell") if config.file else []
    shape = {"position", "hears"} & set(tables[0].values if tables else ())
    reach = required(config.options.range, "range") if shape == {"position"} else math.inf
    geographic = config.options.geographic
    roster: dict[str, Antenna] = {}
    for table in tables:
        table.allow(("id", "position", "hears", "faint", "area"))
        if ("area" in table.values) != ("area" in tables[0].values and len(shape) == 2):
            raise table.error("give every cell area, with position and hears, or none", "id")
        for key in {"position", "hears"} - shape:
            if key in table.values:
                raise table.error(f"give every cell {key}, or none", key)
        cell = table.get("id", _cell_id)
        if cell in roster:
            raise table.error(f"the id {quoted(cell)} is used twice", "id")
        roster[cell] = (
            table.get("hears", _hears) if "hears" in shape else _place(table, reach, geographic)
        )
    return roster


def listed_network(config: Config[Serving]) -> Network | None:
    if config.file is None or not (roster := listed_cells(config)):
        return None
    network = network_of(roster, str(config.file.values.get("name", "the listed cells")))
    tables = config.file.tables("cell")
    if network.has_positions:
        return network
    if "position" not in tables[0].values:
        return replace(network, gains=_listed_gains(tables, network))
    geographic = config.options.geographic
    positions = [_place(table, math.inf, geographic).position for table in tables]
    areas = [table.optional("area", _cell_id, None) for table in tables]
    cells = tuple(Cell(c, at, area=a) for c, at, a in zip(roster, positions, areas, strict=True))
    return replace(network, cells=cells, listed=True, geographic=geographic)


def _listed_gains(tables: list[Table], network: Network) -> dict[tuple[int, int], float]:
    """Empty if they are those of a plain graph. Of two directions, the stronger counts."""
    gains: dict[tuple[int, int], float] = {}
    for i, table in enumerate(tables):
        heard = {
            **table.optional("faint", _hears, dict[str, float]()),
            **table.get("hears", _hears),
        }
        for other, gain in heard.items():
            if (j := network.index.get(other, i)) != i:
                pair = min(i, j), max(i, j)
                gains[pair] = max(gain, gains.get(pair, 0))
    return {} if gains == dict.fromkeys(network.links, 1) else dict(sorted(gains.items()))


def _place(table: Table, reach: float, geographic: bool) -> Site:
    return table.get("position", lambda value, key: _site(value, key, reach, geographic))


def _site(parts: Any, name: str, reach: float, geographic: bool) -> Site:
    if not isinstance(parts, list) or len(parts) != 2:
        raise InputError(f"{name} must be two numbers such as [120, 45.5]")
    x, y = (values.number(part, f"each part of {name}") for part in parts)
    if geographic and not (abs(x) <= 360 and abs(y) <= 90):
        raise InputError(f"{name} must be a longitude and then a latitude, not {x:g},{y:g}")
    if max(abs(x), abs(y)) > limits.MAX_COORDINATE:
        raise InputError(f"{name} must be within {limits.MAX_COORDINATE:g} of 0,0")
    return Site((x, y), None if reach == math.inf else reach, geographic)


def _cell_id(value: Any, key: str) -> str:
    fault = limits.id_fault(str(value)) if type(value) in (str, int) else "must be a text"
    if fault:
        raise InputError(f"{key} {fault}")
    return str(value)


def _hears(value: Any, key: str) -> dict[str, float]:
    if isinstance(value, list):
        return {_cell_id(each, f"an id in {key}"): 1.0 for each in value}
    if not isinstance(value, dict):
        raise InputError(f'{key} must be a list of ids, such as ["a", "b"], or a table of gains')
    gains = {_cell_id(c, f"an id in {key}"): values.number(g, "a gain") for c, g in value.items()}
    if min(gains.values(), default=1) <= 0:
        raise InputError(f"each gain in {key} must be above 0")
    return gains


def _halve(cells: list[str], count: int, places: Mapping[str, Position]) -> list[list[str]]:
    """Cut across the longer side, again and again."""
    if count == 1:
        return [cells]
    if places:
        xs, ys = zip(*(places[cell] for cell in cells), strict=True)
        axis = int(max(ys) - min(ys) > max(xs) - min(xs))
        cells = sorted(cells, key=lambda cell: places[cell][axis])
    lower = count // 2
    cut = len(cells) * lower // count
    return _halve(cells[:cut], lower, places) + _halve(cells[cut:], count - lower, places)


def _breadth_first(roster: Roster) -> list[str]:
    found: dict[str, None] = {}
    for start in roster:
        queue = [start]
        for cell in queue:
            if cell in roster and cell not in found:
                found[cell] = None
                queue += [] if isinstance(antenna := roster[cell], Site) else antenna
    return list(found)
