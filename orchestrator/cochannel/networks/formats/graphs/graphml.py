"""GraphML files.

The reader of networkx gives no lines, expands entities, merges nodes of one id and invents those
that only an edge names, so this one drives the XML parser itself.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.wording import Place, counted, quoted
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing, graph_network
from cochannel.networks.formats.lists.attributes import Item
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_PARENTS = {
    "key": ("graphml",),
    "default": ("key",),
    "graph": ("graphml", "node", "edge"),
    "node": ("graph",),
    "edge": ("graph",),
    "data": ("graphml", "graph", "node", "edge"),
}
_REFUSED = {
    "hyperedge": "a hyperedge is not supported: list an edge for each pair that interferes",
    "locator": "this refers to a graph in another file: put the graph itself here",
}
_NOT_MARKUP = re.compile(r"<!(?:--.*?(?:-->|\Z)|\[CDATA\[.*?(?:]]>|\Z))", re.DOTALL)
_SKIPPED = ("desc", "port")


class _Open(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]
    """By the id of the key."""


def read_graphml(text: str, path: Path, options: Options) -> Network:
    if not text or text.isspace():
        raise InputError("the file is empty", path)
    limits.check_value_count(text.count("<") - text.count("</") + text.count("="), path)
    if census.is_large(text.count("<")):
        _check_size(text, path)
    return graph_network(_Reader(path).read(text), str(path), options)


def _check_size(text: str, path: Path) -> None:
    """A node that holds a graph is no cell."""
    text = _NOT_MARKUP.sub("", text)

    def count(tag: str) -> int:
        start = re.compile(rf"<(?>\w++:)?+{tag}[\s/>]", re.IGNORECASE)
        return sum(len(start.findall(piece)) for piece in census.pieces(text))

    if (nodes := count("node")) > limits.MAX_CELLS:
        limits.check_cell_count(max(1, nodes - count("graph") + 1), path)
    if text.count("<") > limits.MAX_LINKS:
        limits.check_link_count(count("edge"), path, what="edges")


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._parser = expat.ParserCreate()
        self._lines_before = 0
        self._open: list[_Open] = []
        self._skipping = 0
        """The depth inside an element that says nothing about the graph."""
        self._text: list[str] = []
        self._found: dict[str, list[_Open]] = {"key": [], "graph": [], "node": [], "edge": []}
        self._groups = 0

    def read(self, text: str) -> Listing:
        parser, body = self._parser, text.lstrip()
        self._lines_before = text.count("\n", 0, len(text) - len(body))
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN):
                cause = "it ends too soon, so it seems cut short"
            line = error.lineno + self._lines_before
            raise InputError(f"not valid XML: {cause}", self._path, line) from None
        return self._listing()

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_before

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._path, self._line)

    def _doctype(self, name: str, system: str | None, public: str | None, own: int) -> None:
        if own:
            raise self._error("a DOCTYPE that declares entities or defaults is refused: remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        limits.check_nesting(len(self._open) + self._skipping + 1, self._path, self._line)
        tag = name.rpartition(":")[2].lower()
        parent = self._open[-1].tag if self._open else None
        if parent is None and tag != "graphml":
            raise self._error(f"not GraphML: it starts with {quoted(name)}, and not 'graphml'")
        foreign = ":" in name and tag not in (*_PARENTS, *_REFUSED, "graphml")
        if self._skipping or parent in ("data", "default") or tag in _SKIPPED or foreign:
            self._skipping += 1
            return
        if parent is not None and parent not in _PARENTS.get(tag, ()):
            raise self._error(_REFUSED.get(tag, f"GraphML has no {quoted(name)} inside a {parent}"))
        if tag == "graph" and parent == "graphml" and self._found["graph"]:
            raise self._error("a second graph: a file holds one network")
        if tag == "graph" and parent == "node" and self._found["node"][-1] is self._open[-1]:
            self._found["node"].pop()
            self._groups += 1
        element = _Open(tag, self._line, {k.lower(): v for k, v in attributes.items()}, {})
        self._open.append(element)
        self._text.clear()
        if tag in self._found:
            self._found[tag].append(element)
        if tag == "node":
            limits.check_cell_count(len(self._found[tag]), self._path, element.line)

    def _characters(self, text: str) -> None:
        if not self._skipping and self._open[-1].tag in ("data", "default"):
            self._text.append(text)

    def _end(self, name: str) -> None:
        if self._skipping:
            self._skipping -= 1
            return
        element = self._open.pop()
        if element.tag in ("data", "default"):
            key, text = element.attributes.get("key", "").strip(), "".join(self._text).strip()
            if self._open[-1].data.setdefault(key, text) != text:
                raise self._error(f"a second value for the key {quoted(key)}")

    def _listing(self) -> Listing:
        names: dict[str, str] = {}
        defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        for key in self._found["key"]:
            code = key.attributes.get("id", "").strip()
            names[code] = key.attributes.get("attr.name", code)
            for tag, values in defaults.items():
                if key.data and key.attributes.get("for", "all").strip().lower() in (tag, "all"):
                    values[names[code]] = next(iter(key.data.values()))
        nodes, edges = self._found["node"], self._found["edge"]
        spread = len(defaults["node"]) * len(nodes) + len(defaults["edge"]) * len(edges)
        limits.check_value_count(spread, self._path)

        def named(element: _Open) -> dict[str, Any]:
            own = {names.get(key, key): text for key, text in element.data.items() if text}
            return defaults[element.tag] | own

        groups = counted(self._groups, "node")
        return Listing(
            [node.attributes.get("id") for node in nodes],
            [Item(Place(n.line, f"node {i:,}"), named(n)) for i, n in enumerate(nodes, start=1)],
            (
                Edge(e.line, e.attributes.get("source"), e.attributes.get("target"), named(e))
                for e in edges
            ),
            {},
            [f"left out {groups} that only group others"] if self._groups else [],
        )
