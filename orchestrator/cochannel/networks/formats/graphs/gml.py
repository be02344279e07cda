"""GML files: `graph [ node [ id 0 ] ... edge [ source 0 target 1 ] ]`.

The reader of networkx refuses what Topology Zoo and yEd write (repeated labels and edges, accents)
and gives no lines for faults in the graph.
"""

import html
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.wording import Place, counted, quoted
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing, graph_network
from cochannel.networks.formats.lists.attributes import Item, text_of
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_GAP = r"(?>\s++|#[^\n]*+)*+"
_STEP = re.compile(
    rf'{_GAP}(?:(?P<key>[^\W\d][^\s\[\]"]*+){_GAP}(?P<value>\[|"[^"]*+"|[^\s\[\]"]++)?'
    r"|(?P<other>\]|\S+|\Z))"
)
_ENTITY = re.compile(r"&#?\w{1,30};")
_LIST_START = "_networkx_list_start"
_SINGLE = ("id", "source", "target")


class _Block(NamedTuple):
    key: str
    line: int
    values: dict[str, Any]


def read_gml(text: str, path: Path, options: Options) -> Network:
    _check_size(text, path)
    blocks = _blocks(text, path)
    nodes = [block for block in blocks if block.key == "node"]
    cells = [node for node in nodes if node.values.get("isGroup") != "1"]
    notes = []
    if len(cells) < len(nodes):
        notes.append(f"left out {counted(len(nodes) - len(cells), 'node')} that only group others")
    items = [Item(Place(n.line, f"node {i:,}"), n.values) for i, n in enumerate(cells, start=1)]
    edges = (
        Edge(line, values.pop("source", None), values.pop("target", None), values)
        for key, line, values in blocks
        if key == "edge"
    )
    if "id" not in (options.columns or {}) and (label := _label(cells)):
        options = replace(options, columns={"id": label, **(options.columns or {})})
    listing = Listing([node.values.get("id") for node in cells], items, edges, {}, notes)
    return graph_network(listing, str(path), options)


def _label(nodes: list[_Block]) -> str | None:
    """networkx and igraph number the nodes, and keep their names apart."""
    for key in ("label", "name"):
        names = {text_of(node.values.get(key)) for node in nodes}
        if len(names) == len(nodes) and not any(map(limits.id_fault, names)):
            return key
    return None


def _check_size(text: str, path: Path) -> None:
    if len(text) > 2 * limits.MAX_VALUES:
        words = 0
        for start in range(0, len(text), 1 << 20):
            words += len(text[start : start + (1 << 20)].replace("[", " ").split())
            limits.check_value_count(words // 2, path)
    if census.is_large(text.count("[")):
        import numpy as np

        if "#" in text:
            text = "".join(re.sub(r"(?m)^[ \t]*#.*", "", piece) for piece in census.pieces(text))
        places, depths = census.open_brackets(text, path, escapes=False)
        named = np.fromiter((node.end() - 1 for node in re.finditer(r"node\s*\[", text)), np.int32)
        nodes = named[np.isin(named, places[depths == 2], kind="table")]
        limits.check_cell_count(max(1, len(nodes) - text.count("isGroup")), path)


def _blocks(text: str, path: Path) -> list[_Block]:
    """The nodes and edges of the one graph."""
    opened, found = [_Block("", 1, {})], []
    line, at, graphs = 1, 0, 0
    for step in _STEP.finditer(text):
        key, value, other = step.groups()
        start = step.start("key" if key else "other")
        line, at = line + text.count("\n", at, start), start
        if key and key.lower() in ("graph", "node", "edge", *_SINGLE):
            key = key.lower()
        within = opened[-1]
        if value == "[":
            graphs += key == "graph" and len(opened) == 1
            if graphs > 1:
                raise InputError("a second graph: a file holds one network", path, line)
            opened.append(_Block(key, line, {}))
            limits.check_nesting(len(opened) - 1, path, line)
            if key in ("node", "edge") and len(opened) == 3 and within.key == "graph":
                found.append(opened[-1])
            elif key in ("node", "edge") and within.key in ("", "node", "edge", "graph"):
                cause = f"this {key} is not directly inside the graph: check the brackets above it"
                raise InputError(cause, path, line)
            else:
                _add(within, key, opened[-1].values, path, line)
        elif value:
            _add(within, key, _text(value), path, line)
        elif other == "]" and len(opened) > 1:
            opened.pop()
        elif key and step.end() < len(text):
            cause = f"{quoted(key)} has no value, or its quote is not closed"
            raise InputError(f"not valid GML: {cause}", path, line)
        elif other:
            hint = "; this is XML, so for GraphML name it .graphml" * other.startswith("<")
            raise InputError(
                f"not valid GML: expected a key, not {quoted(other)}{hint}", path, line
            )
    if len(opened) > 1:
        cause = f"this {quoted(opened[-1].key)} is never closed, so the file seems cut short"
        raise InputError(f"not valid GML: {cause}", path, opened[-1].line)
    if not graphs:
        cause = "not GML: it has no 'graph [ ... ]'" if text.strip() else "the file is empty"
        raise InputError(cause, path)
    return found


def _text(value: str) -> str:
    if value[0] != '"':
        return value
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), value[1:-1])


def _add(block: _Block, key: str, value: Any, path: Path, line: int) -> None:
    """A repeated key makes a list."""
    values = block.values
    if key in ("node", "edge") and block.key == "graph":
        raise InputError(f"not valid GML: expected '[' after {quoted(key)}", path, line)
    if key not in values:
        values[key] = [] if value == _LIST_START else value
    elif key in _SINGLE and block.key in ("node", "edge"):
        raise InputError(f"this {block.key} has a second {quoted(key)}", path, line)
    elif isinstance(values[key], list):
        values[key].append(value)
    else:
        values[key] = [values[key], value]
