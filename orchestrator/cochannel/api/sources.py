"""What the API takes as a network."""

import math
import os
from dataclasses import dataclass
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.networks import Network, load_network
from cochannel.networks.formats.graphs.networkx_graph import NAME, Graph
from cochannel.networks.load import with_demand
from cochannel.networks.reading_options import NoRangeError
from cochannel.options.declaring import File, keywords
from cochannel.options.reading import Reading
from cochannel.run_folder.reading import Stored

Source: TypeAlias = Network | File | Graph


@dataclass
class OnNetwork(Reading):
    """The first argument of a function, and the keywords that say how to read it."""

    network: Source

    def loaded(self) -> Network:
        network, given = self.network, keywords(self, Reading)
        if not isinstance(network, Network):
            return load_network(network, **given)
        if self.range is not None:
            cause = "a network that is already loaded has its range"
            raise InputError(f"{cause}; give it to load_network")
        for key, value in given.items():
            repeated = key == "min_signal" and value == network.min_signal
            if value is not None and key != "demand" and not repeated:
                raise InputError(f"this network is already loaded; give {key} to load_network")
        return network if self.demand is None else with_demand(network, self.demand)


def as_in_result(source: File | Graph, stored: Stored, **options: Any) -> Network:
    """Load a network with the options that a result records, where none is given.

    A site list has no range of its own, and `--range` may have replaced that of another source.
    """
    name = NAME if isinstance(source, Graph) else str(source)
    reach, least = stored.value("settings", "range"), stored.value("settings", "min_signal")
    original = stored.value("settings", "network", kind=str)
    if options["range"] is None and name == original:
        options["range"] = reach
    if options["columns"] is None and os.path.basename(name) == os.path.basename(original or ""):
        options["columns"] = stored.value("settings", "columns", kind=dict)
    try:
        network = load_network(source, **options)
    except NoRangeError:
        if "range" not in (stored.value("settings", kind=dict) or ()):
            raise
        options["range"] = math.inf if reach is None else reach
        return load_network(source, **options)
    if network.min_signal is None and least is not None and network.gains:
        options["min_signal"] = least
        return load_network(source, **options)
    return network
