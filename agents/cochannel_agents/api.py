"""All that a user's own protocol may import. The rest of this package is private."""

from cochannel_agents.core.air import Heard
from cochannel_agents.core.protocol import Protocol, To
from cochannel_agents.core.wire import Message, Packet

__all__ = ["Heard", "Message", "Packet", "Protocol", "To"]
