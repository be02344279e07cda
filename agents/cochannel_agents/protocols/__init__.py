"""The protocols, by the name that `--protocol` takes."""

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.protocols.central import Planned
from cochannel_agents.protocols.ch import Revolving
from cochannel_agents.protocols.dha import Dha
from cochannel_agents.protocols.dlf import Dlf
from cochannel_agents.protocols.drh.cell import Drh
from cochannel_agents.protocols.lease import Station
from cochannel_agents.protocols.mif import Mif
from cochannel_agents.protocols.mif_local import MifLocal
from cochannel_agents.protocols.spaced_central import Allotted
from cochannel_agents.protocols.spaced_dlf import SpacedDlf

PROTOCOLS: dict[str, type[Protocol]] = {
    "dlf": Dlf,
    "dha": Dha,
    "mif": Mif,
    "mif-local": MifLocal,
    "central": Planned,
    "ch": Revolving,
    "drh": Drh,
    "lease": Station,
}

WITH_NEEDS: dict[str, type[Protocol]] = {"dlf": SpacedDlf, "central": Allotted}
"""Their forms for cells with demands and constraints. Plain colouring keeps smaller messages."""
