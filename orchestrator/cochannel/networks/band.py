"""The band of a plan or a run."""

from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.wording import listed, quoted
from cochannel.networks.model import Assignment, Network
from cochannel.networks.scoring import seeded
from cochannel.networks.wifi.channels import extent, usable
from cochannel.options.planning import Solving


def with_band(
    network: Network, options: Solving, own_widths: bool = False, staying: bool = False
) -> tuple[Network, tuple[int, ...] | None]:
    """The network, with the seed's shadowing and any warning, and the channels to choose from.

    With `own_widths`, there are channels for the width of each AP. With `staying`, any AP may keep
    its present channel, and so needs no other.
    """
    network, spectrum = seeded(network, options.seed), network.spectrum
    if not options.dfs and (spectrum is None or spectrum.band != "5"):
        raise InputError("--no-dfs is for --band 5, the only band with DFS channels")
    if spectrum is None or options.range_limit is not None:
        return network, _plain_band(network, options.channels, options.range_limit)
    widths = {spectrum.width, *(network.widths.values() if own_widths else ())}
    band, unfit = usable(spectrum, options.channels, options.dfs, widths)
    lacking = widths - set(map(spectrum.width_of, band))
    for width in sorted(lacking):
        aps = [cell for cell in network.cells if network.widths.get(cell.id) == width]
        if width == spectrum.width or not (staying and all(ap.channel for ap in aps)):
            raise _no_block(network, options, widths, width)
    warnings = list(network.warnings)
    if unfit:
        left_out = listed(list(map(str, unfit)))
        why = f"no allowed block of {spectrum.width} MHz has them"
        warnings.append(f"left out of --channels, as {why}: {left_out}")
    if options.channels is None and spectrum.band == "2.4" and 40 in widths:
        warnings.append(
            "9/40 is among the channels to choose from, and covers 9 to 13; where 12 and 13 are "
            "not allowed, give --channels 1-11"
        )
    return replace(network, warnings=tuple(warnings)), band


def _no_block(network: Network, options: Solving, widths: set[int], width: int) -> InputError:
    assert network.spectrum is not None
    with_dfs, _ = usable(network.spectrum, options.channels, True, widths)
    cause, fix = f"no block fits wholly within --channels at {width} MHz", "more"
    if width in map(network.spectrum.width_of, with_dfs):
        cause, fix = f"--no-dfs leaves none of these channels at {width} MHz", "DFS"
    aps = [quoted(cell) for cell, own in network.widths.items() if own == width]
    whose = f", which is the width of {listed(aps, 5)}" * (width != network.spectrum.width)
    return InputError(f"{cause}{whose}; allow {fix} channels, or give a narrower --width")


def _plain_band(
    network: Network, channels: tuple[int, ...] | None, range_limit: float | None
) -> tuple[int, ...] | None:
    """A range limit in MHz stands for the channels, from the first on, that fit within it."""
    if range_limit is None:
        return None if channels is None else tuple(channels)
    if network.raster is None:
        raise InputError("--range-limit is in MHz, and this network has none; use --channels")
    if channels is not None:
        raise InputError("--range-limit and --channels both set the band; give only one")
    width = network.raster.bandwidth_mhz
    if values.number(range_limit, "--range-limit") < width:
        raise InputError(f"--range-limit must be at least a channel's width, {width:g} MHz")
    widest = network.raster.range_mhz(values.MAX_CHANNEL)
    return values.channel_list(network.raster.span_within(min(float(range_limit), widest)))


def keeps_widths(network: Network) -> bool:
    """Whether its APs have widths of their own, which no `--width` asks them to give up."""
    usual = network.spectrum and network.spectrum.width
    return "width" not in network.radio_options and any(w != usual for w in network.widths.values())


def shares_band(network: Network, band: tuple[int, ...] | None) -> bool:
    """Whether the channels are given, so that the aim is few conflicts and not few channels."""
    return network.wifi and band is not None


def dfs_moves(network: Network, assignment: Assignment) -> list[str]:
    """The APs that move onto a DFS channel, where they must listen for radar before they send."""
    spectrum = network.spectrum
    return [
        cell.id
        for cell in network.cells
        if any(
            c != cell.channel and spectrum and spectrum.needs_dfs(c) for c in assignment[cell.id]
        )
    ]


def blocks_of(network: Network, assignment: Assignment) -> dict[str, list[int]]:
    """For each AP on a bonded channel, the lowest and the highest 20 MHz channel that it covers."""
    spectrum = network.spectrum
    spans = {cell: extent(spectrum, on[0]) for cell, on in assignment.items() if spectrum and on}
    return {cell: span for cell, span in spans.items() if len(set(span)) > 1}
