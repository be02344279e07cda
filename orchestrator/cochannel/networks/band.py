"""The band of a plan or a run."""

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.networks.model import Network


def band_of(
    network: Network, channels: tuple[int, ...] | None, range_limit: float | None
) -> tuple[int, ...] | None:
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
    return values.channel_list(network.raster.span_within(min(float(range_limit), widest)))
