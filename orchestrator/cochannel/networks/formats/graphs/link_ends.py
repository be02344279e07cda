"""What the links of a JSON graph call its nodes: one of their attributes, or their places."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks.formats.graphs.graph_cells import id_text
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing
from cochannel.networks.formats.lists.attributes import Item
from cochannel.networks.formats.lists.columns import names_id, plain_heading, words_of

_PLACES = ""
_IDS = ("id", "key", "nodeid")
"""These are ids even where one is missing or repeated, which is then a fault of the file."""
_MEASURES = {"group", "value", "size", "weight", "x", "y", "demand", "maxdemand", "channel"}


class LinkEnds:
    """A reading is an attribute's name, or `_PLACES`. It fits if it finds a node for every end."""

    def __init__(self, nodes: Sequence[Item], edges: list[Edge], path: Path) -> None:
        self._nodes, self._edges, self._path = nodes, edges, path
        ends = [end for edge in edges for end in (edge.source, edge.target)]
        self._ends = set(map(id_text, ends))
        self._numbers = not any(isinstance(end, str) for end in ends)
        self._columns: dict[str, dict[str, int]] = {}
        wanted = {*_IDS, "node_id", *(name.strip().lower() for name in nodes[0].values)}
        for place, node in enumerate(nodes):
            for key, value in node.values.items():
                if (name := key.strip().lower()) in wanted and (text := id_text(value)):
                    self._columns.setdefault(name, {})[text] = place
        self._columns[_PLACES] = {str(place): place for place in range(len(nodes))}

    def naming(self, chosen: Mapping[str, str], by_networkx: bool) -> Listing:
        """`by_networkx`: the file is as networkx writes it, where ends are ids in any order."""
        if "ends" in chosen:
            reading = chosen["ends"].strip().lower()
            if reading not in self._columns:
                hint = suggestion(reading, self._columns)
                raise InputError(f"the nodes have no {quoted(chosen['ends'])}{hint}", self._path)
            return self._named(reading, [])
        asked = chosen.get("id", "").strip().lower()
        likely = self._likely(asked)
        touched = [name for name in likely if not self._ends.isdisjoint(self._columns[name])]
        if not touched:
            return self._without_ids(likely)
        reading = touched[0]
        if not self._fits(reading) and asked in touched and self._fits(asked):
            reading = asked
        others = [*touched, *[_PLACES] * self._numbers]
        if not self._fits(reading):
            self._refuse_near_miss(reading, others)
            return self._named(reading, [])
        rivals = self._rivals(reading, others)
        if not rivals or reading == asked:
            return self._named(reading, [])
        doubt = (
            f"the edges' ends are read as {_called(reading)}, but they could be "
            f"{_called(rivals[0])}, which gives other links: {_choice([reading, rivals[0]])}"
        )
        if by_networkx and reading == "id":
            return self._named(reading, [])._replace(notes=[doubt])
        return self._named(reading, [doubt])

    def _likely(self, asked: str) -> list[str]:
        """The attributes that are called what an id would be, the likeliest first."""
        names = list(filter(None, self._columns))
        ids = [name for each in _IDS for name in names if plain_heading(name) == each]
        labels = [name for name in names if names_id(name) or "id" in words_of(name)]
        distinct = [n for n in (*labels, "name") if n in names and self._is_distinct(n)]
        first = [name for name in ("id", asked) if name in names]
        return list(dict.fromkeys([*first, *ids, *distinct]))

    def _without_ids(self, likely: list[str]) -> Listing:
        """No end is an id. In older D3 and networkx files they are places."""
        if not self._edges:
            usable = [name for name in likely if name == "id" or self._is_distinct(name)]
            return self._named(usable[0] if usable else _PLACES, [])
        names = [n for n in self._columns if n and plain_heading(n) not in _MEASURES]
        places = [_PLACES] * (self._numbers or not likely)
        fitting = [name for name in (*places, *names) if self._fits(name)]
        if not fitting:
            return self._named(likely[0] if likely else _PLACES, [])
        if rivals := self._rivals(fitting[0], fitting):
            cause = f"the edges' ends could be {_called(fitting[0])} or {_called(rivals[0])}"
            raise InputError(f"{cause}: {_choice([fitting[0], rivals[0]])}", self._path)
        doubt = (
            "the edges' ends are read as places in the list from 0, but none is 0: if the file "
            "counts from 1, give each node its number as an id"
        )
        return self._named(fitting[0], [doubt] * (fitting[0] == _PLACES and "0" not in self._ends))

    def _refuse_near_miss(self, reading: str, others: list[str]) -> None:
        """Another reading fits, but so it may by chance where a node is missing."""
        strangers = self._ends - self._columns[reading].keys()
        if strangers and (other := next(filter(self._fits, others), None)) is not None:
            edge = next(e for e in self._edges if strangers & set(map(id_text, e[1:3])))
            end = next(end for end in map(id_text, edge[1:3]) if end in strangers)
            cause = f"no node has the {reading} {quoted(end)}; if the edges' ends are"
            raise InputError(
                f"{cause} {_called(other)}, give --columns ends={other}", self._path, edge.line
            )

    def _is_distinct(self, name: str) -> bool:
        return len(self._columns.get(name, ())) == len(self._nodes)

    def _fits(self, reading: str) -> bool:
        return self._is_distinct(reading) and self._ends <= self._columns[reading].keys()

    def _rivals(self, reading: str, others: list[str]) -> list[str]:
        own = self._columns[reading]
        return [
            other
            for other in filter(self._fits, others)
            if any(own[end] != self._columns[other][end] for end in self._ends)
        ]

    def _values(self, name: str) -> list[Any]:
        return [
            next((value for key, value in node.values.items() if key.strip().lower() == name), None)
            for node in self._nodes
        ]

    def _named(self, reading: str, warnings: list[str]) -> Listing:
        if reading != _PLACES:
            notes = [f"ids from {quoted(reading)}"] * (reading != "id")
            return Listing(self._values(reading), self._nodes, self._edges, {}, notes, warnings)
        if "id" in self._columns or self._is_distinct("name"):
            named = self._named("id" if "id" in self._columns else "name", warnings)
            keys, notes = named.keys, list(named.notes)
        else:
            keys = list(range(len(self._nodes)))
            notes = ["ids are the nodes' places in the list, from 0"]

        def key_at(end: Any, line: int) -> Any:
            if (place := self._columns[_PLACES].get(id_text(end))) is None:
                cause = f"no node has the id {quoted(id_text(end))}, nor is it a place in the list"
                cause = cause if id_text(end) else "an edge needs a source and a target"
                raise InputError(cause, self._path, line)
            return keys[place]

        edges = [
            edge._replace(
                source=key_at(edge.source, edge.line), target=key_at(edge.target, edge.line)
            )
            for edge in self._edges
        ]
        notes += ["the edges give their nodes by place in the list, from 0"] * bool(edges)
        return Listing(keys, self._nodes, edges, {}, notes, warnings)


def _called(reading: str) -> str:
    return f"the nodes' {quoted(reading)}" if reading else "places in the list from 0"


def _choice(readings: list[str]) -> str:
    return "say which with " + " or ".join(f"--columns ends={name}" for name in readings)
