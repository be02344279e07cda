"""Graphs in JSON: node-link (networkx, D3, graphology, Meshviewer) and NetJSON's NetworkGraph."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.json_lines import Object, parse_json
from cochannel.inputs.text import respelt
from cochannel.inputs.wording import Place, counted, listed, quoted
from cochannel.networks.formats.graphs.graph_cells import id_text, index_of
from cochannel.networks.formats.graphs.link_ends import LinkEnds
from cochannel.networks.formats.graphs.nodes_and_edges import (
    GRAPH_KEYS,
    Edge,
    Listing,
    graph_network,
)
from cochannel.networks.formats.lists.attributes import Item, check_attribute_count
from cochannel.networks.formats.lists.columns import check_keys
from cochannel.networks.formats.lists.geojson import read_geojson
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_EXPECTED = 'expected GeoJSON features, or a graph with "nodes" and "links" (or "edges")'
_ENDS = (("source", "target"), ("from", "to"))


def read_json(text: str, path: Path, options: Options) -> Network:
    """The content shows the format, whichever of the two suffixes the file has."""
    top = parse_json(text, path)
    if not isinstance(top, Object):
        raise InputError(f"{_EXPECTED}, in one object", path)
    if top.kind in ("featurecollection", "feature") or top.member("features") is not None:
        return read_geojson(top, path, options)
    if top.kind == "networkcollection":
        top = _only_graph(top, path)
    chosen = dict(options.columns or {})
    check_keys(chosen, (*GRAPH_KEYS, "ends"), path)
    listing = _listing(top, chosen, path)
    chosen.pop("ends", None)
    return graph_network(listing, str(path), replace(options, columns=chosen))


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


def _listing(top: Object, chosen: Mapping[str, str], path: Path) -> Listing:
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
    _check_nodes(nodes, path)
    links, warnings = _radio_links(links, nodes[0])
    # graphology has `key` for `id`, and `attributes` where NetJSON has `properties`.
    graphology = nodes[0].member("id") is None and nodes[0].member("key") is not None
    inner = "attributes" if graphology else "properties"
    edges = [_edge(link, inner) for link in links]
    items = [
        Item(Place(node.line, f"node {number:,}"), _attributes(node, (), inner))
        for number, node in enumerate(nodes, start=1)
    ]
    values = head if isinstance(head, Object) else {}
    if top.kind == "networkgraph":
        edges = _by_main_address(edges, nodes, [node.member("id") for node in nodes])
    meshviewer = nodes[0].member("id") is None and nodes[0].member("node_id") is not None
    if (meshviewer or top.kind == "networkgraph") and "ends" not in chosen:
        ids = {id_text(node.member("node_id" if meshviewer else "id")) for node in nodes}
        edges, gone = _between_listed(edges, ids)
        warnings += gone
    by_networkx = isinstance(head, Object) and "multigraph" in top
    listing = LinkEnds(items, edges, path).naming(chosen, by_networkx)
    return listing._replace(values=values, warnings=[*listing.warnings, *warnings])


def _check_nodes(nodes: list[Object], path: Path) -> None:
    """The limits that can be seen before anything is made of the nodes."""
    check_attribute_count(len(set[str]().union(*nodes)), len(nodes), path)
    for number, node in enumerate(nodes, start=1):
        if isinstance(key := node.get("id"), str) and len(key) > limits.MAX_ID_LENGTH:
            index_of([key], [Item(Place(node.line, f"node {number:,}"), node)], str(path))


def _radio_links(links: list[Object], node: Object) -> tuple[list[Object], list[str]]:
    """Meshviewer, known by its `node_id`, also lists tunnels and cables."""
    if node.member("node_id") is None:
        tunnels = sum(link.kind == "vpn" for link in links)
        doubt = f"{counted(tunnels, 'edge')} of type 'vpn' counted: remove any that is not by radio"
        return links, [doubt] * bool(tunnels)
    kept = [link for link in links if link.kind not in ("vpn", "other")]
    left_out = counted(len(links) - len(kept), "edge")
    warning = f"skipped {left_out} of type 'vpn' or 'other', which is no radio link"
    return kept, [warning] * (len(kept) < len(links))


def _between_listed(edges: list[Edge], ids: set[str]) -> tuple[list[Edge], list[str]]:
    """The map of a running mesh keeps the links of nodes that have gone."""
    ends = [{respelt(id_text(end), ids) for end in (edge.source, edge.target)} for edge in edges]
    kept = [edge for edge, own in zip(edges, ends, strict=True) if own <= ids or "" in own]
    if len(kept) in (0, len(edges)) or not isinstance(edges[0].source, str):
        return edges, []  # The ends may be places in the list, or some other attribute.
    gone = listed([quoted(end) for end in sorted(set[str]().union(*ends) - ids)], 5)
    skipped = counted(len(edges) - len(kept), "edge")
    return kept, [f"skipped {skipped} to nodes that are not listed: {gone}"]


def _attributes(entry: Object, left_out: tuple[str, ...], inner: str) -> dict[str, Any]:
    """All but the standard ones may be under `inner`."""
    own = {key: value for key, value in entry.items() if key.strip().lower() not in left_out}
    if isinstance(properties := entry.member(inner), Object):
        return properties | {key: value for key, value in own.items() if value is not properties}
    return own


def _edge(link: Object, inner: str) -> Edge:
    ends = next((pair for pair in _ENDS if link.member(pair[0]) is not None), _ENDS[0])
    source, target = map(link.member, ends)
    if isinstance(source, Object) and isinstance(target, Object):  # D3 puts the nodes in.
        source, target = source.member("id"), target.member("id")
    return Edge(link.line, source, target, _attributes(link, (*ends, "key"), inner))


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
