"""The band of a plan or a run."""

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.networks.model import Network
from cochannel.networks.wifi.channels import usable


def band_of(
    network: Network, channels: tuple[int, ...] | None, range_limit: float | None, dfs: bool = True
) -> tuple[int, ...] | None:
    """A range limit in MHz stands for the channels, from the first on, that fit within it."""
    if not dfs and (network.spectrum is None or network.spectrum.band != "5"):
        raise InputError("--no-dfs is for --band 5, the only band with DFS channels")
    if range_limit is None:
        return usable(network.spectrum, channels, dfs) if network.spectrum else channels
    if network.raster is None:
        raise InputError("--range-limit is in MHz, and this network has none; use --channels")
    if channels is not None:
        raise InputError("--range-limit and --channels both set the band; give only one")
    width = network.raster.bandwidth_mhz
    if values.number(range_limit, "--range-limit") < width:
        raise InputError(f"--range-limit must be at least a channel's width, {width:g} MHz")
    widest = network.raster.range_mhz(values.MAX_CHANNEL)
    return values.channel_list(network.raster.span_within(min(float(range_limit), widest)))


def shares_band(network: Network, band: tuple[int, ...] | None) -> bool:
    """Whether the channels are given, so that the aim is few conflicts and not few channels."""
    return network.wifi and band is not None
