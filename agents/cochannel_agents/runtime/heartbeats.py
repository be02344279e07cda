"""How the agents on real APs know which of the APs around them have a running agent.

An id stays in the beacons when its agent is killed. So each agent also sends heartbeats, to the
cells that it hears and to those that hear it. They are counted as sensing, not as signalling.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cochannel_agents.core.wire import MalformedError, pack, reader, unpack
from cochannel_agents.mqtt.traffic import SENSING
from cochannel_agents.runtime.shared_connection import Member, SharedConnection


class Heartbeat(NamedTuple):
    kind: str
    """Agents talk only if this is the same, since they would otherwise misread each other."""
    bssids: tuple[str, ...]
    gain: float | None
    """With which the sender hears the receiver. None if it only answers."""


_read: Callable[[object], Heartbeat] = reader(Heartbeat)


class Heartbeats:
    def __init__(self, member: Member, shared: SharedConnection, names: Iterable[str]) -> None:
        self.latest: dict[str, Heartbeat] = {}
        """Of each cell whose agent is up."""
        self.on_heartbeat: Callable[[str, Heartbeat, bool], None] = lambda *_: None
        """Is also told whether it is the first since that agent was down."""
        self._member, self._shared = member, shared
        self._heard_at: dict[str, float] = {}
        filters = [shared.topics.on_air_to(name).filter for name in dict.fromkeys(names)]
        shared.sense(member, filters, self._take)

    def send(self, to: str, heartbeat: Heartbeat) -> None:
        route = self._shared.topics.on_air_to(to, self._member.id)
        self._shared.send(self._member, route, pack(heartbeat), SENSING)

    def expire(self, silence: float) -> bool:
        """Gives True if an agent has gone down. With no broker, silence means nothing."""
        now = self._shared.timers.now()
        if not self._shared.connection.up:
            self._heard_at = dict.fromkeys(self._heard_at, now)
        gone = [cell for cell, time in self._heard_at.items() if now - time > silence]
        for cell in gone:
            del self._heard_at[cell], self.latest[cell]
        return bool(gone)

    def _take(self, sender: str, payload: bytes) -> None:
        heartbeat = _read(unpack(payload))
        if not (sender and (heartbeat.gain is None or 0 < heartbeat.gain < 1)):
            raise MalformedError("an impossible heartbeat")
        if sender != self._member.id:
            new = sender not in self.latest
            self.latest[sender], self._heard_at[sender] = heartbeat, self._shared.timers.now()
            self.on_heartbeat(sender, heartbeat, new)
