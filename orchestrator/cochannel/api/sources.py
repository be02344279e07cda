"""What the API takes as a network."""

import math
import os
from dataclasses import dataclass
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.networks import Network, load_network
from cochannel.networks.formats.arrays import Tabular
from cochannel.networks.formats.graphs.networkx_graph import Graph
from cochannel.networks.load import name_of, with_demand
from cochannel.networks.reading_options import Metres, NoRangeError
from cochannel.networks.scoring import seeded, with_air_model
from cochannel.options.declaring import File, declared, keywords
from cochannel.options.reading import Reading, Scoring, WiFi, is_own_loss
from cochannel.run_folder.reading import Stored

Source: TypeAlias = Network | File | Graph | Tabular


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
            if value is not None and key not in ("demand", *declared(Scoring)) and not repeated:
                raise InputError(f"this network is already loaded; give {key} to load_network")
        network = with_air_model(network, self)
        return network if self.demand is None else with_demand(network, self.demand)


def as_in_result(source: File | Graph | Tabular, stored: Stored, **options: Any) -> Network:
    """Load a network with the options that a result records, where none is given.

    A site list has no range of its own, and `--range` may have replaced that of another source.
    """
    name = name_of(source)
    reach = _range_of(stored)
    original = stored.value("settings", "network", kind=str)
    by_signal = options["min_signal"] is not None and stored.value(
        "settings", "path_loss", kind=str
    )
    if options["range"] is None and name == original and not by_signal:
        options["range"] = reach
    if options["columns"] is None and os.path.basename(name) == os.path.basename(original or ""):
        options["columns"] = stored.value("settings", "columns", kind=dict)
    if options["sheet"] is None and os.path.basename(name) == os.path.basename(original or ""):
        options["sheet"] = stored.value("settings", "sheet", kind=str)
    own_loss = _take_radio(options, stored)
    if options["path_loss"] and options["min_signal"] is None and not name.endswith(".json"):
        options["range"] = options["range"] or reach
    network = _with_links(source, stored, options)
    if own_loss and (network.path_loss is None or network.columns):  # Or it is recorded.
        cause = f"this result has a path loss of your own, {quoted(own_loss)}"
        raise InputError(f"{cause}, and code is never run on a file's word; give --path-loss")
    return with_air_of(stored, network)


def with_air_of(stored: Stored, network: Network) -> Network:
    """With the result's seed, and its options for the air where the network was given none."""
    keys = declared(Scoring).keys() - network.radio_options.keys()
    kept = Scoring(**{key: stored.value("settings", key, kind=object) for key in keys})
    return seeded(with_air_model(network, kept), stored.value("settings", "seed", kind=int) or 0)


def _range_of(stored: Stored) -> float | None:
    """If x and y were converted, the range was too, and must not be converted again."""
    reach: float | None = stored.value("settings", "range")
    converted = stored.value("settings", "converted_from", kind=str)
    return Metres(reach) if reach and converted else reach


def _take_radio(options: dict[str, Any], stored: Stored) -> str | None:
    """Adds the result's band, air and path loss. Gives the last instead, if it is a user's code."""
    keys = (*declared(WiFi), *declared(Scoring))
    kept = {key: stored.value("settings", key, kind=object) for key in keys}
    model = WiFi(path_loss=kept["path_loss"]).path_loss or ""
    own = options["path_loss"] is None and is_own_loss(model)
    for key, value in kept.items():
        if options[key] is None and not (own and key.startswith(("path", "floor"))):
            options[key] = value
    return model if own else None


def _with_links(source: File | Graph | Tabular, stored: Stored, options: dict[str, Any]) -> Network:
    reach, least = _range_of(stored), stored.value("settings", "min_signal")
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
