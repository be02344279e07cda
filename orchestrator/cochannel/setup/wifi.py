"""Which protocols serve a Wi-Fi network, and what each AP is told of it."""

from cochannel.errors import InputError
from cochannel.networks import Network
from cochannel.networks.wifi.channels import apart
from cochannel.setup.protocols import TABLE, those
from cochannel_agents.core.air import Heard


def obstacle(network: Network, band: tuple[int, ...] | None) -> str | None:
    """What makes its channels more than colours, if anything does."""
    if band and len(apart(network.spectrum, band)) < len(band):
        return "overlapping channels"
    return "fixed cells" if network.fixed else None


def check_served(network: Network, name: str, band: tuple[int, ...] | None) -> None:
    """A user's protocol is trusted to know, since the checker judges it anyway."""
    if len(network.fixed) == len(network.cells):
        raise InputError("every cell is fixed, so none runs a protocol; use cochannel info")
    if name not in TABLE or TABLE[name].wifi:
        return
    cause = obstacle(network, band)
    if cause or network.spectrum or TABLE[name].leases:
        cause = cause or "a Wi-Fi network, whose channels may overlap"
        able = those(lambda entry: entry.wifi)
        raise InputError(f"--protocol {name} cannot serve {cause}; use --protocol {able}")


def fixed_around(network: Network, index: int) -> tuple[Heard, ...]:
    near = ((other, network.cells[other]) for other in network.neighbours[index])
    fixed = ((other, cell) for other, cell in near if cell.fixed)
    return tuple(sorted(Heard(c.id, c.channel or 0, network.gain(index, i)) for i, c in fixed))
