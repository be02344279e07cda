"""Which protocols keep which constraints. One that cannot keep them all is refused."""

from cochannel.errors import InputError
from cochannel.networks import Network
from cochannel.networks.phrases import listed


def check_served(network: Network, protocol: str) -> None:
    if network.features:
        raise InputError(
            f"--protocol {protocol} cannot serve this network's {listed(network.features)}; "
            "use cochannel plan"
        )
