"""All that a user's own protocol may import. The rest of this package is private."""

from cochannel_agents.bench import Bench
from cochannel_agents.core.air import Felt, Heard
from cochannel_agents.core.protocol import Protocol, To
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.parts.discovering import Discovering, Neighbour
from cochannel_agents.parts.policy import Policy

__all__ = [
    "Bench",
    "Discovering",
    "Felt",
    "Heard",
    "Message",
    "Neighbour",
    "Packet",
    "Policy",
    "Protocol",
    "To",
]
