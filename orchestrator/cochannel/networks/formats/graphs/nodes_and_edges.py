"""From nodes and edges to a network: what GraphML, JSON graphs and networkx graphs share."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits, units
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.text import respelt
from cochannel.inputs.wording import Place, counted, listed, quoted, suggestion
from cochannel.networks.formats.graphs.graph_cells import graph_cells, id_text, index_of
from cochannel.networks.formats.graphs.recorded import (
    as_recorded,
    is_recorded,
    recorded_separations,
)
from cochannel.networks.formats.lists.attributes import Item, text_of
from cochannel.networks.formats.lists.columns import SITE_KEYS, check_keys, plain_heading
from cochannel.networks.formats.lists.rows import separation_in
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Network, Separation
from cochannel.networks.providers import group_fault
from cochannel.networks.reading_options import Options
from cochannel.networks.signals import signal_in, with_signals

GRAPH_KEYS = (*SITE_KEYS, "min_demand", "signal", "loss")


class Edge(NamedTuple):
    line: int
    """0 in a graph that is not a file."""
    source: Any
    target: Any
    values: Mapping[Any, Any]


class Listing(NamedTuple):
    """A graph as its source lists it."""

    keys: Sequence[Any]
    """What the edges call each of `nodes`."""
    nodes: Sequence[Item]
    edges: Iterable[Edge]
    values: Mapping[Any, Any]
    """The attributes of the graph as a whole."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def graph_network(graph: Listing, source: str, options: Options) -> Network:
    chosen = dict(options.columns or {})
    check_keys(chosen, GRAPH_KEYS, source)
    levels: dict[str, str] = {key: chosen.pop(key) for key in ("signal", "loss") if key in chosen}
    if len(levels) > 1:
        raise InputError("--columns takes one of signal and loss", source)
    if levels:
        units.size_of_unit(next(iter(levels.values())), units.LEVEL, source)
        options.only(source, "a graph of signal strengths", "columns", "min_signal")
        chosen |= {} if chosen.keys() & {"lat", "lon", "x", "y"} else {"x": "", "y": ""}
    else:
        options.only(source, "a graph, without --columns signal=NAME,", "columns", "range")
    limits.check_cell_count(len(graph.nodes), source)
    limits.check_total_demand(len(graph.nodes) * (options.demand or 0), source)
    index = index_of(graph.keys, graph.nodes, source)
    recorded = graph.values if is_recorded(graph.values) else None
    network = graph_cells(list(index), graph.nodes, chosen, options, recorded, source)
    reach = network.range or options.range
    edges = _Edges(index, levels, source)
    for number, edge in enumerate(graph.edges, start=1):
        edges.add(edge, number)
    network = replace(
        network,
        links=tuple(sorted(edges.links)),
        separations=tuple(sorted(edges.separations, key=lambda each: each[:2])),
        listed=True,
        notes=(*graph.notes, *network.notes, *edges.notes()),
        warnings=(*graph.warnings, *network.warnings, *edges.warnings()),
    )
    if recorded:
        network = as_recorded(network, recorded, source)
    if levels:
        if not edges.measured:
            name = next(iter(levels.values()))
            cause = f"no edge has a value called {quoted(name)}{suggestion(name, edges.unused)}"
            raise InputError(cause, source)
        network = with_signals(network, edges.measured, options)
    elif reach is not None:
        network = _within_range(network, reach, source)
    elif not network.links and len(network.cells) > 1:
        network = replace(network, warnings=(*network.warnings, "the graph has no edges"))
    if fault := group_fault(network):
        raise InputError(fault[1], source, graph.nodes[fault[0]].place)
    return network


def _within_range(network: Network, reach: float, source: str) -> Network:
    """As in a TOML network, a range adds to the links that are listed."""
    if not network.has_positions:
        raise InputError("the nodes have no positions, so a range means nothing: drop it", source)
    if network.floors:
        raise InputError("only a site list is linked by a range through floors: drop it", source)
    finite_reach = None if reach == float("inf") else reach
    positions = [cell.position for cell in network.cells if cell.position is not None]
    in_range = link_by_position(positions, finite_reach, network.geographic, source, network.areas)
    links = tuple(sorted({*network.links, *in_range}))
    limits.check_link_count(len(links), source)
    added = counted(len(links) - len(network.links), "link")
    note = f"the range adds {added} to the {len(network.links):,} that are listed"
    return replace(
        network,
        links=links,
        range=finite_reach,
        listed=len(links) > len(in_range),
        notes=(*network.notes, note),
    )


class _Edges:
    """An edge in either direction is a link, however often it is listed."""

    def __init__(self, index: Mapping[str, int], levels: Mapping[str, str], source: str) -> None:
        self.links: set[tuple[int, int]] = set()
        self.separations: list[Separation] = []
        self.measured: dict[tuple[int, int], list[float]] = defaultdict(list)
        self.unused: dict[str, None] = {}
        self._index, self._source = index, source
        self._loss = "loss" in levels
        self._level = next(iter(levels.values()), None)
        self._roles: dict[Any, str] = {}
        self._loops = self._repeats = self._unmeasured = 0

    def add(self, edge: Edge, number: int) -> None:
        try:
            limits.check_link_count(number, None, what="edges")
            self._add(edge)
        except InputError as error:
            raise InputError(
                str(error), self._source, Place(edge.line, f"edge {number:,}")
            ) from None

    def _add(self, edge: Edge) -> None:
        a, b = self._end(edge.source), self._end(edge.target)
        values = {self._role(key): value for key, value in edge.values.items()}
        distance = separation_in(text_of(values.get("separation")) or "1") if values else 1
        if a == b:
            if distance != 1:
                raise InputError("within one cell, a separation is an attribute of its node")
            self._loops += 1
            return
        pair = min(a, b), max(a, b)
        self._repeats += pair in self.links
        self.links.add(pair)
        if distance != 1:
            self.separations.append(Separation(*pair, distance))
        if "separations" in values:
            self.separations += recorded_separations(pair, values["separations"])
        if self._level is None:
            return
        if is_missing(level := text_of(values.get("level"))):
            self._unmeasured += 1
        else:
            self.measured[a, b].append(signal_in(level, None, None, loss=self._loss))

    def _end(self, key: Any) -> int:
        if (cell := respelt(id_text(key), self._index)) not in self._index:
            if not cell:
                raise InputError("an edge needs a source and a target")
            raise InputError(f"no node has the id {quoted(cell)}{suggestion(cell, self._index)}")
        return self._index[cell]

    def _role(self, key: Any) -> str:
        if key not in self._roles:
            role = plain_heading(str(key))
            if self._level is not None and str(key).casefold() == self._level.strip().casefold():
                role = "level"
            elif role not in ("separation", "separations"):
                role, self.unused[str(key)] = "", None
            self._roles[key] = role
        return self._roles[key]

    def notes(self) -> list[str]:
        notes = []
        if self._level is not None:
            unit = "losses in dB" if self._loss else "signals in dBm"
            notes.append(f"{unit} from the edges' {quoted(self._level)}")
        elif self._repeats:
            notes.append(f"merged {counted(self._repeats, 'edge')} between nodes already linked")
        if self.separations:
            notes.append(f"{counted(len(self.separations), 'separation')} from the edges")
        if self.unused:
            names = listed([quoted(name) for name in self.unused], 10)
            hint = "; --columns signal=NAME would read one as dBm" * (self._level is None)
            notes.append(f"not used: the edges' {names}{hint}")
        return notes

    def warnings(self) -> list[str]:
        warnings = [f"dropped {counted(self._loops, 'self loop')}"] if self._loops else []
        if self._unmeasured:
            warnings.append(f"skipped {counted(self._unmeasured, 'edge')} without a signal")
        return warnings
