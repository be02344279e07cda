"""Competing providers: who conflicts, at what penalty, and which requests can be heard."""

from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.values import Weights
from cochannel.inputs.wording import counted, listed, quoted, suggestion
from cochannel.networks.model import Network

PAPER_BAND = tuple(range(1, 41))
"""The default band: the narrowest of Subramanian et al. (2007)."""
MAX_WEIGHT = 1e6


def refusal(minimum: int, maximum: int, band: int) -> str | None:
    """Why a request cannot be served on a band of this many channels, if there is a reason."""
    if minimum < 0:
        return f"its minimum, {minimum}, is negative"
    if minimum > maximum:
        return f"its minimum, {minimum}, is above its maximum, {maximum}"
    if minimum > band:
        return f"its minimum, {minimum}, is above the band of {counted(band, 'channel')}"
    return None


def between_providers(network: Network) -> Network:
    """A provider plans its own stations' interference, so the links among them are dropped."""
    cells = network.cells
    if not network.has_providers:
        return network
    links = tuple((a, b) for a, b in network.links if cells[a].provider != cells[b].provider)
    providers = counted(len({cell.provider for cell in cells}), "provider")
    own = counted(len(network.links) - len(links), "pair")
    note = f"{providers}; {own} in range but of one provider, and so not linked"
    return replace(network, links=links, notes=(*network.notes, note))


def group_fault(network: Network) -> tuple[int, str] | None:
    """A cell that cannot share a channel with its soft-handoff group, and why."""
    cells = network.cells
    for name, members in network.groups.items():
        first = cells[members[0]]
        for member in members[1:]:
            cell, start = cells[member], f"soft-handoff group {quoted(name)} has cells"
            if cell.provider != first.provider:
                return (
                    member,
                    f"{start} of two providers, {quoted(first.owner)} and {quoted(cell.owner)}",
                )
            for other in network.neighbours[member] if cell.provider is None else ():
                if cells[other].group == name:
                    pair = f"{quoted(cells[other].id)} and {quoted(cell.id)}"
                    return member, f"{start} that conflict, {pair}; give them one provider"
    return None


def link_penalties(network: Network) -> dict[tuple[int, int], int]:
    """The cost of each shared channel: as stated, or else 1, and more within one site."""
    cells, penalties = network.cells, {}
    for a, b in network.links:
        one_site = cells[a].position is not None and cells[a].position == cells[b].position
        penalties[a, b] = network.site_penalty if one_site else 1
    stated: dict[tuple[int, int], int] = {}
    for a, b, _, _, penalty in network.separations:
        if penalty is not None:
            stated[a, b] = stated.get((a, b), 0) + penalty
    return penalties | stated


def with_policy(network: Network, weights: Weights | None, site_penalty: int | None) -> Network:
    if site_penalty is not None:
        penalty = limits.whole(site_penalty, "--site-penalty", 1, limits.MAX_PENALTY)
        network = replace(network, site_penalty=penalty)
    return network if weights is None else replace(network, weights=_weights(network, weights))


def _weights(network: Network, given: Weights) -> dict[str, float]:
    pairs: list[tuple[str, object]]
    if isinstance(given, str):
        parts = [part.rpartition("=") for part in given.split(",")]
        if not all(sign for _, sign, _ in parts):
            raise InputError(f"--weights must look like A=2,B=0.5, not {quoted(given)}")
        pairs = [(name.strip(), value) for name, _, value in parts]
    else:
        pairs = [(str(name), value) for name, value in given.items()]
    if not network.has_providers:
        raise InputError("--weights are by provider, and this network has none")
    known = sorted({cell.owner for cell in network.cells})
    weights: dict[str, float] = {}
    for name, value in pairs:
        if name not in known:
            hint = suggestion(name, known) or f"; there are {listed([quoted(p) for p in known])}"
            raise InputError(f"--weights: no provider is called {quoted(name)}{hint}")
        if name in weights:
            raise InputError(f"--weights gives {quoted(name)} twice")
        weights[name] = values.number(value, f"--weights: that of {quoted(name)}")
        if not 1 / MAX_WEIGHT <= weights[name] <= MAX_WEIGHT:
            raise InputError(f"--weights must be from 0.000001 to 1,000,000, not {value}")
    return weights
