"""From what a user names as a network to the generator or reader for it."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.garbage import seldom_collected
from cochannel.inputs import limits
from cochannel.inputs.table import find_table, read_square
from cochannel.inputs.text import read_decoded
from cochannel.inputs.values import MAX_CHANNEL
from cochannel.inputs.wording import listed, quoted, suggestion
from cochannel.inputs.workbook import is_workbook, read_sheet
from cochannel.networks.air_model import CARRIER_SENSE_DBM
from cochannel.networks.fixed_links.link_list import link_table, read_link_list
from cochannel.networks.formats.arrays import NAME as TABLE_NAME
from cochannel.networks.formats.arrays import Tabular, read_tabular
from cochannel.networks.formats.celar import read_celar
from cochannel.networks.formats.graphs.dimacs import read_dimacs
from cochannel.networks.formats.graphs.edge_list import is_edge_list, read_edge_list
from cochannel.networks.formats.graphs.gml import read_gml
from cochannel.networks.formats.graphs.graphml import read_graphml
from cochannel.networks.formats.graphs.json_graphs import read_json
from cochannel.networks.formats.graphs.networkx_graph import NAME as GRAPH_NAME
from cochannel.networks.formats.graphs.networkx_graph import Graph, read_networkx
from cochannel.networks.formats.lists.areas import within_areas
from cochannel.networks.formats.lists.columns import has_column
from cochannel.networks.formats.lists.headless import column_number
from cochannel.networks.formats.lists.k7 import read_k7
from cochannel.networks.formats.lists.signal_list import (
    is_signal_list,
    read_signal_list,
    usual_ends,
)
from cochannel.networks.formats.lists.site_table import find_sites
from cochannel.networks.formats.lists.sites import is_site_list, read_sites
from cochannel.networks.formats.scans.fleet import read_scans
from cochannel.networks.formats.scans.hosts import holds_scans
from cochannel.networks.formats.snapshot import SUFFIX, read_snapshot
from cochannel.networks.formats.toml_network import read_toml
from cochannel.networks.generators.layouts import GENERATORS, generate
from cochannel.networks.model import Network
from cochannel.networks.providers import between_providers
from cochannel.networks.reading_options import Metres, NoRangeError, Options
from cochannel.networks.scoring import with_air_model
from cochannel.networks.wifi.equipping import check_options, equipped, reach_at
from cochannel.options.declaring import File
from cochannel.options.signatures import taking

Reader: TypeAlias = Callable[[str, Path, Options], Network]
"""Is given the text of the file. It refuses any option that it has no use for."""


def _read_list(text: str, path: Path, options: Options) -> Network:
    """The header shows what the rows are. Where it could be several things, the options do."""
    if is_site_list(text, path, options):
        return read_sites(text, path, options)
    if links := link_table(text, path, options):
        return read_link_list(links, path, options)
    if (options.columns or {}).keys() & {"source", "target"}:
        return read_edge_list(text, path, options)
    if is_signal_list(text, path, options):
        return read_signal_list(text, path, options)
    return (read_edge_list if is_edge_list(text, path, options) else read_sites)(
        text, path, options
    )


READERS: dict[str, Reader] = {
    ".col": read_dimacs,
    ".csv": _read_list,
    ".tsv": _read_list,
    ".txt": _read_list,
    ".edgelist": read_edge_list,
    ".edges": read_edge_list,
    ".geojson": read_json,
    ".gml": read_gml,
    ".graphml": read_graphml,
    ".json": read_json,
    ".toml": read_toml,
    ".k7": read_k7,
}


@dataclass
class Loading(Options):
    """The arguments of `load_network`."""

    source: File | Graph | Tabular


@taking(Loading)
def load_network(asked: Loading) -> Network:
    """Read a file, a graph, an array or a table, or generate a network such as `line:cells=5`.

    `range` is how far a cell is heard: metres for latitude and longitude, or `math.inf` if all
    cells hear each other. A site list needs it, and it overrides a generator's own.
    `columns` maps any of id, lat, lon, x, y, demand, max_demand, provider, group, area, floor,
    channel, width, band, fixed, power, client_x and client_y to a site list's headings or a graph's
    attributes; an empty id numbers the rows.
    For measured signals its keys are tx, rx, band, and signal or loss, and
    `min_signal` is the dBm at which a pair is linked. `band`, `width` and `path_loss` describe a
    Wi-Fi network, and `throughput`, `power`, `noise` and `shadowing` its air.
    `demand` replaces every cell's minimum and maximum. `radio` is a TOML file that describes the
    equipment of fixed links. `sheet` names one of a workbook. Bad input raises `InputError`.
    """
    source, demand = asked.source, asked.demand
    name = name_of(source)
    if not name.strip():
        raise InputError(f"no network is named; {_what_is_read()}")
    if asked.range is not None:
        limits.check_range(asked.range, name)
        if not isinstance(asked.range, Metres):
            asked = replace(asked, range=float(asked.range))
    check_options(asked)
    if asked.path_loss and asked.min_signal is not None:
        network = _heard_at(asked.min_signal, name, asked)
    else:
        try:
            network = _unequipped(name, asked)
        except NoRangeError:
            if (asked.path_loss or "exponent:").startswith("exponent:"):
                raise
            network = _heard_at(CARRIER_SENSE_DBM, name, asked)
    network = with_air_model(equipped(network, asked), asked)
    if demand is not None:
        return with_demand(network, demand)
    _check_constraints(network, name)
    return network


def name_of(source: File | Graph | Tabular) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return GRAPH_NAME if isinstance(source, Graph) else TABLE_NAME


@seldom_collected()
def _unequipped(name: str, asked: Loading) -> Network:
    source, columns = asked.source, asked.columns
    if Path(name).suffix.lower() == SUFFIX:
        return read_snapshot(Path(name), asked)
    if isinstance(source, str | os.PathLike):
        network = _read(name, asked)
    elif isinstance(source, Graph):
        network = read_networkx(source, asked)
    else:
        network = read_tabular(source, asked, _read_list)
    network = replace(network, name=name, columns=dict(columns) if columns else None)
    return between_providers(within_areas(network))


def _heard_at(dbm: float, name: str, asked: Loading) -> Network:
    """With the range at which the path loss leaves a signal of this strength."""
    if asked.range is not None:
        raise InputError("--range and --min-signal both say who is linked; give only one")
    reach = reach_at(dbm, asked)
    network = _unequipped(name, replace(asked, range=Metres(reach), min_signal=None))
    note = f"cells are linked from {dbm:g} dBm, which on one floor is within {reach:,.1f} m"
    return replace(network, notes=(*network.notes, note))


def _read(name: str, options: Options) -> Network:
    path, prefix = Path(name), name.partition(":")[0].strip().lower()
    if is_workbook(path) or options.sheet is not None:
        return _read_workbook(path, options)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if (suffix == ".txt" or suffix not in READERS or os.path.isdir(path)) and holds_scans(path):
        return read_scans(path, options)
    if os.path.isdir(path):
        return read_celar(path, options)
    if reader := READERS.get(suffix):
        text, guessed = read_decoded(path, packed=True)
        network = reader(text, path, options)
        return _doubting_accents(network) if guessed else network
    if prefix in GENERATORS:
        return generate(GENERATORS[prefix], name, options)
    raise InputError(f"{_why_not(path, prefix)}; {_what_is_read()}", name)


def _read_workbook(path: Path, options: Options) -> Network:
    name, options = options.sheet, replace(options, sheet=None)
    sheet = read_sheet(path, partial(_has_headings, options=options), name, "--sheet")
    network = _read_list(sheet.text, sheet.source, options)
    if name is not None:
        return replace(network, radio_options={**network.radio_options, "sheet": name})
    return replace(network, notes=(sheet.note, *network.notes)) if sheet.note else network


def _has_headings(text: str, path: Path, options: Options) -> bool:
    """Whether a sheet is a list that these options could read, and not a cover or notes."""
    chosen = options.columns or {}
    if names := [name for name in chosen.values() if name and column_number(name) is None]:
        return bool(find_table(text, path, lambda row: all(has_column(n, row) for n in names)))
    if find_sites(text, path, {}):
        return True
    return options.range is None and bool(
        find_table(text, path, lambda row: bool(usual_ends(row)))
        or link_table(text, path, options)
        or read_square(text, path)
    )


def _doubting_accents(network: Network) -> Network:
    accented = next((cell for cell in network.ids if not cell.isascii()), None)
    if accented is None:
        return network
    doubt = (
        "the file is not UTF-8 and was read as Windows-1252: if an id such as "
        f"{quoted(accented)} is wrong, save it as UTF-8"
    )
    return replace(network, warnings=(*network.warnings, doubt))


def with_demand(network: Network, demand: int) -> Network:
    limits.check_total_demand(demand * len(network.cells), network.name)
    cells = tuple(replace(cell, demand=demand, max_demand=None) for cell in network.cells)
    network = replace(network, cells=cells, demand=demand)
    _check_constraints(network, network.name)
    return network


def _why_not(path: Path, prefix: str) -> str:
    if not os.path.exists(path) and re.fullmatch(r"\w{2,}", prefix):
        return f"no file or generator is called {quoted(prefix)}{suggestion(prefix, GENERATORS)}"
    if not path.suffix:
        return "the name has no suffix to show its format"
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        return f"{quoted(path.suffix)} files are not supported: save it as .xlsx or CSV"
    return f"{quoted(path.suffix)} files are not supported"


def _what_is_read() -> str:
    examples = " or ".join(generator.example for generator in GENERATORS.values())
    suffixes = ", ".join([*READERS, ".xlsx"])
    return f"give a file ({suffixes}), scans, a CELAR folder, or a generator such as {examples}"


def _check_constraints(network: Network, source: str) -> None:
    """The limits that only a whole network can break."""
    cells = network.cells
    if network.wifi and (unserved := [*network.features, *["providers"] * network.has_providers]):
        cause = f"an AP takes one channel of a band, so it cannot have {listed(unserved)}"
        raise InputError(f"{cause}; leave out --band and the channel column", source)
    limits.check_total_demand(sum(max(cell.demand, cell.most) for cell in cells), source)
    if not any(cell.demand or cell.most for cell in cells):
        raise InputError("every demand is 0, so there is nothing to assign", source)
    for cell in cells:
        if cell.preference and cell.demand > 1:
            cause = f"cell {quoted(cell.id)} prefers a channel, so it must have a demand of 1"
            raise InputError(cause, source)
        if (cell.demand - 1) * cell.separation >= MAX_CHANNEL:
            raise InputError(
                f"cell {quoted(cell.id)} needs {cell.demand:,} channels {cell.separation:,} apart, "
                f"which passes the limit of {MAX_CHANNEL:,} channels",
                source,
            )
    groups: dict[int, set[int]] = {}
    for a, b, *_ in (each for each in network.separations if each.exact):
        pair = f"cells {quoted(cells[a].id)} and {quoted(cells[b].id)} have an exact separation"
        if (cells[a].demand, cells[b].demand) != (1, 1):
            raise InputError(f"{pair}, so each must have a demand of 1", source)
        group = groups.get(a, {a}) | groups.get(b, {b})
        if len(group) > limits.MAX_TIED_CELLS:
            cause = f"{pair} in a group of more than {limits.MAX_TIED_CELLS} such cells, the limit"
            raise InputError(cause, source)
        groups.update(dict.fromkeys(group, group))
