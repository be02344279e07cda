"""Graphs in JSON: node-link, as networkx and D3 write it, and NetJSON's NetworkGraph."""

from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.attributes import Item
from cochannel.networks.geojson import read_geojson
from cochannel.networks.graph_cells import id_text
from cochannel.networks.graphs import Edge, Listing, graph_network
from cochannel.networks.json_lines import Object, parse_json
from cochannel.networks.model import Network
from cochannel.networks.options import Options
from cochannel.networks.phrases import Place, counted, listed, quoted
from cochannel.networks.text import read_decoded

_EXPECTED = 'expected GeoJSON features, or a graph with "nodes" and "links" (or "edges")'
_ENDS = (("source", "target"), ("from", "to"))


def read_json(path: Path, options: Options) -> Network:
    """The content shows the format, whichever of the two suffixes the file has."""
    text, guessed = read_decoded(path)
    top = parse_json(text, path)
    del text
    if not isinstance(top, Object):
        raise InputError(f"{_EXPECTED}, in one object", path)
    if top.kind in ("featurecollection", "feature") or top.member("features") is not None:
        return read_geojson(top, path, options, guessed)
    if top.kind == "networkcollection":
        top = _only_graph(top, path)
    return graph_network(_listing(top, path)._replace(guessed=guessed), str(path), options)


def _only_graph(top: Object, path: Path) -> Object:
    graphs = [each for each in _objects(top, "collection", path) if each.kind == "networkgraph"]
    if len(graphs) != 1:
        cause = f"this NetworkCollection has {counted(len(graphs), 'NetworkGraph')}: keep one"
        raise InputError(cause, path, top.line)
    return graphs[0]


def _objects(top: Object, name: str, path: Path) -> list[Object]:
    found = top.member(name)
    if not isinstance(found, list) or not all(isinstance(each, Object) for each in found):
        raise InputError(f'"{name}" must be a list of objects', path, top.line)
    return found


def _listing(top: Object, path: Path) -> Listing:
    names = [name for name in ("links", "edges") if top.member(name) is not None]
    if top.member("nodes") is None or not names:
        found = listed([quoted(key) for key in top], 10) or "nothing"
        raise InputError(f"{_EXPECTED}, but this has {found}", path, top.line)
    if len(names) > 1:
        raise InputError('this graph has both "links" and "edges": keep one', path, top.line)
    head = top.member("graph")
    if isinstance(head, Object) and "geographic" in head and top.get("format", 1) != 1:
        raise InputError(f"this release reads format 1, not {quoted(str(top['format']))}", path)
    nodes, links = _objects(top, "nodes", path), _objects(top, names[0], path)
    limits.check_cell_count(len(nodes), path)
    limits.check_link_count(len(links), path, what="edges")
    edges = [_edge(link) for link in links]
    keys, notes = _keys(nodes)
    if top.kind == "networkgraph":
        edges = _by_main_address(edges, nodes, keys)
    elif _by_place(edges, keys):
        edges = [e._replace(source=keys[e.source], target=keys[e.target]) for e in edges]
        notes.append("the edges give their nodes by place in the list, from 0")
    items = [
        Item(Place(node.line, f"node {number:,}"), _attributes(node, ()))
        for number, node in enumerate(nodes, start=1)
    ]
    return Listing(keys, items, edges, head if isinstance(head, Object) else {}, notes)


def _attributes(entry: Object, left_out: tuple[str, ...]) -> dict[str, Any]:
    """NetJSON keeps all but the standard ones under `properties`."""
    own = {key: value for key, value in entry.items() if key.strip().lower() not in left_out}
    if isinstance(properties := entry.member("properties"), Object):
        return properties | {key: value for key, value in own.items() if value is not properties}
    return own


def _edge(link: Object) -> Edge:
    ends = next((pair for pair in _ENDS if link.member(pair[0]) is not None), _ENDS[0])
    source, target = map(link.member, ends)
    if isinstance(source, Object) and isinstance(target, Object):  # D3 puts the nodes in.
        source, target = source.member("id"), target.member("id")
    return Edge(link.line, source, target, _attributes(link, (*ends, "key")))


def _keys(nodes: list[Object]) -> tuple[list[Any], list[str]]:
    """Older D3 files give their nodes only a name, or not even that."""
    if any(node.member("id") is not None for node in nodes):
        return [node.member("id") for node in nodes], []
    names = [node.member("name") for node in nodes]
    if None not in names and len(set(map(id_text, names))) == len(names):
        return names, ["ids from 'name'"]
    return list(range(len(nodes))), ["ids are the nodes' places in the list, from 0"]


def _by_place(edges: list[Edge], keys: list[Any]) -> bool:
    """So they do in older D3 and networkx files. It is certain only where no id is a number."""
    ends = (end for edge in edges for end in (edge.source, edge.target))
    return (
        bool(edges)
        and not any(id_text(key).isdigit() for key in keys)
        and all(type(end) is int and 0 <= end < len(keys) for end in ends)
    )


def _by_main_address(edges: list[Edge], nodes: list[Object], keys: list[Any]) -> list[Edge]:
    """A link may name a node by another of its addresses, unless several nodes have that."""
    owners: dict[str, Any] = {}
    for key, node in zip(keys, nodes, strict=True):
        addresses = node.member("local_addresses")
        for address in set(map(id_text, addresses)) if isinstance(addresses, list) else ():
            owners[address] = address if address in owners else key
    owners |= {id_text(key): key for key in keys}

    def main(end: Any) -> Any:
        return owners.get(id_text(end), end)

    return [edge._replace(source=main(edge.source), target=main(edge.target)) for edge in edges]
