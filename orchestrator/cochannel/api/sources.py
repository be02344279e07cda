"""What the API takes as a network."""

import os
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.networks import Network, load_network
from cochannel.networks.load import with_demand

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Network | File


def as_network(source: Source, range: float | None, demand: int | None = None) -> Network:
    if not isinstance(source, Network):
        return load_network(source, range=range, demand=demand)
    if range is not None:
        raise InputError("a network that is already loaded has its range; give it to load_network")
    return source if demand is None else with_demand(source, demand)
