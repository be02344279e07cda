"""networkx graphs, known by their shape so that networkx is not imported for every network."""

from typing import Any, Protocol, runtime_checkable

from cochannel.inputs import limits
from cochannel.inputs.wording import Place
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing, graph_network
from cochannel.networks.formats.lists.attributes import Item
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

NAME = "a networkx graph"


@runtime_checkable
class Graph(Protocol):
    """Any of networkx's four kinds."""

    @property
    def graph(self) -> Any: ...

    @property
    def nodes(self) -> Any: ...

    @property
    def edges(self) -> Any: ...


def read_networkx(graph: Graph, options: Options) -> Network:
    limits.check_cell_count(len(graph.nodes), NAME)
    limits.check_link_count(len(graph.edges), NAME, what="edges")
    nodes = [
        Item(Place(0, f"node {number:,}"), values)
        for number, (_, values) in enumerate(graph.nodes(data=True), start=1)
    ]
    edges = (Edge(0, *edge) for edge in graph.edges(data=True))
    return graph_network(Listing(list(graph.nodes), nodes, edges, graph.graph), NAME, options)
