"""The protocols, by the name that `--protocol` takes."""

from cochannel_agents.protocols.base import Protocol
from cochannel_agents.protocols.dha import Dha
from cochannel_agents.protocols.dlf import Dlf
from cochannel_agents.protocols.mif import Mif
from cochannel_agents.protocols.planned import Planned, Revolving

PROTOCOLS: dict[str, type[Protocol]] = {
    "dlf": Dlf,
    "dha": Dha,
    "mif": Mif,
    "central": Planned,
    "ch": Revolving,
}
