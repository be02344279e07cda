"""All that a user's own protocol may import. The rest of this package is private."""

from cochannel_agents.protocols.base import Protocol, To
from cochannel_agents.wire import Message, Packet

__all__ = ["Message", "Packet", "Protocol", "To"]
