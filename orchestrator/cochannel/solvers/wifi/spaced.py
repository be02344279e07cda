"""A Wi-Fi network as one of plain constraints, for the objectives count and span."""

from collections.abc import Sequence
from dataclasses import replace

from cochannel.errors import InputError
from cochannel.networks.model import Network, Separation
from cochannel_agents.core.spectrum import BASE_WIDTH, is_turned


def spaced(network: Network, channels: Sequence[int] | None) -> Network:
    """Without its fixed cells, which bar their neighbours from some channels instead."""
    cells, spectrum = network.cells, network.spectrum
    if spectrum and any(map(is_turned, channels or ())):
        raise InputError(
            "no one separation keeps both sets of 320 MHz blocks apart; list primaries"
        )
    if spectrum and channels:  # Of a bonded channel's primaries, one is enough.
        channels = sorted({spectrum.parts(each): each for each in reversed(channels)}.values())
    band = channels or range(1, max(map(len, network.neighbours)) + 2)
    pairs = [(b - a, network.conflict(a, b)) for a in band for b in band if spectrum and a < b]
    distance = 1 + max((gap for gap, conflict in pairs if conflict), default=0)
    if any(gap < distance and not conflict for gap, conflict in pairs):
        raise InputError("no one separation keeps these --channels apart; leave out 10 to 13")
    plain = []
    for cell, near in zip(cells, network.neighbours, strict=True):
        taken = [cells[other].channel or 0 for other in near if cells[other].fixed]
        allowed = tuple(c for c in band if not any(network.conflict(c, each) for each in taken))
        limited = bool(taken) or bool(spectrum and spectrum.width > BASE_WIDTH)
        plain.append(replace(cell, channel=None, fixed=False, allowed=allowed if limited else None))
    rest = replace(network, cells=tuple(plain), spectrum=None, columns=None).without(network.fixed)
    apart = tuple(Separation(a, b, distance) for a, b in rest.links if distance > 1)
    return replace(rest, separations=apart)
