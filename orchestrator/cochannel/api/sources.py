"""What the API takes as a network."""

import os
from typing import TypeAlias

from cochannel import values
from cochannel.errors import InputError
from cochannel.networks import Network, load_network
from cochannel.networks.load import with_demand
from cochannel.values import Channels

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Network | File


def as_network(source: Source, range: float | None, demand: int | None = None) -> Network:
    if not isinstance(source, Network):
        return load_network(source, range=range, demand=demand)
    if range is not None:
        raise InputError("a network that is already loaded has its range; give it to load_network")
    return source if demand is None else with_demand(source, demand)


def band_of(
    network: Network, channels: Channels | None, range_limit: float | None
) -> Channels | None:
    """A range limit in MHz stands for the channels, from the first on, that fit within it."""
    if range_limit is None:
        return channels
    if network.raster is None:
        raise InputError("--range-limit is in MHz, and this network has none; use --channels")
    if channels is not None:
        raise InputError("--range-limit and --channels both set the band; give only one")
    width = network.raster.bandwidth_mhz
    if values.number(range_limit, "--range-limit") < width:
        raise InputError(f"--range-limit must be at least a channel's width, {width:g} MHz")
    widest = network.raster.range_mhz(values.MAX_CHANNEL)
    return network.raster.span_within(min(float(range_limit), widest))
