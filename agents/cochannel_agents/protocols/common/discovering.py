"""Neighbour discovery for users' protocols: the public face of `discovery.Neighbourly`.

A user's class does not inherit from that one. It holds one, whose message, timers and attributes
have names of their own, and whose events never reach the user's methods. So there is nothing to
collide with, and no `super()` call to forget.

Here beacons never get rarer than every 32 rounds, so that silence means something. It is counted
in ticks of a timer, which a pause or a jump of the clock does not hasten.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from cochannel_agents.core.protocol import Fact, Protocol, To, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet, pack, reader, unpack
from cochannel_agents.protocols.common import discovery

LONGEST_GAP = 32
TICK = 10
"""Both in rounds."""
ASK_AFTER, GONE_AFTER = 5, 11
"""Ticks with no word from a neighbour. Between them it is asked about 13 times."""
GOODBYE = -1
"""In place of a request's number."""
_OURS = "\0"

State = TypeVar("State")
_reader = functools.lru_cache(64)(reader)


class Neighbour(NamedTuple, Generic[State]):
    """A cell in range, as it was last heard."""

    id: str
    """The cell's id."""
    state: State | None
    """What it shares. None until it has."""
    signal: float
    """The path gain from it."""


@dataclass(frozen=True)
class Presence(discovery.Status[State | None]):
    """The sender is there, and shares this state. It wants to hear from the cells that it lists."""

    code = -1
    state: State | None


Presence.kind = "neighbour-discovery"  # No class can have this name.


class Discovering(Protocol, Generic[State]):
    """A protocol that knows its neighbours, and the one state that each of them shares."""

    messages: ClassVar[tuple[type[Message], ...]] = (Presence,)
    state_type: ClassVar[Any] = int
    """The type of what cells share: any that a message's field can have."""
    _more_events: ClassVar[tuple[str, ...]] = ("on_discovered", "on_neighbour", "on_neighbour_gone")
    __finder: "_Finder"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if isinstance(cls.messages, tuple) and Presence not in cls.messages:
            cls.messages = (*cls.messages, Presence)

    def __new__(cls, cell: str, life: int, settings: Settings) -> Self:
        """A driver looks an event up on the instance, and `super()` on the class."""
        self = super().__new__(cls)
        finder = self.__finder = _Finder(self, cell, life, settings)
        vars(self).update(
            on_start=finder.take_start,
            on_message=finder.take_message,
            on_timer=finder.take_timer,
            on_link=finder.take_link,
            _take_leave=finder.take_leave,
        )
        return self

    @functools.cached_property
    def neighbours(self) -> Mapping[str, Neighbour[State]]:
        """Each `Neighbour`, by id."""
        return MappingProxyType(self.__finder.known)

    def share(self, state: State | None) -> None:
        """Every neighbour, present or future, comes to know the latest state."""
        try:
            received = None if state is None else _reader(self.state_type)(unpack(pack(state)))
        except (ValueError, TypeError, OverflowError):
            kind = getattr(self.state_type, "__name__", self.state_type)
            raise TypeError(f"{state!r} does not fit the class's `state_type`, {kind}") from None
        self.__finder.share(received)

    def on_discovered(self) -> None:
        """The first search for neighbours is over. Under loss, more may yet be found."""

    def on_neighbour(self, neighbour: Neighbour[State]) -> None:
        """A neighbour is new, has restarted, is back, or shares another state."""

    def on_neighbour_gone(self, neighbour: Neighbour[State]) -> None:
        """It has left, or has not been heard for long. It may be cut off and still transmitting."""


class _Finder(discovery.Neighbourly[Any]):
    def __init__(self, user: Discovering[Any], cell: str, life: int, settings: Settings) -> None:
        self.known: dict[str, Neighbour[Any]] = {}
        self._user, self._class = user, type(user)
        self._shared: Any = None
        self._unheard: dict[str, int] = {}
        self._started = False
        super().__init__(cell, life, settings)
        self.random.seed(draw("discovery", settings.seed, cell, life))

    # The driver's events.

    def take_start(self) -> None:
        self._class.on_start(self._user)
        if not self._started:
            self._started = True
            self._catch_up().on_start()
            self.set_timer("tick", self.now + TICK * self.timing.round)

    def take_message(self, packet: Packet, signal: float) -> None:
        sender, message = packet.sender, packet.message
        if type(message) is Presence and message.request == GOODBYE:
            if sender in self.neighbours and packet.life >= self.neighbours[sender].life:
                self._forget(sender)
            return
        if sender in self._unheard:
            self._unheard[sender] = 0
            self.awaited.pop(sender, None)
        if type(message) is Presence:
            self._catch_up().on_message(packet, signal)
        else:
            self._class.on_message(self._user, packet, signal)

    def take_timer(self, name: str) -> None:
        if name == _OURS + "tick":
            self._catch_up()._tick()
        elif name.startswith(_OURS):
            self._catch_up().on_timer(name[1:])
        else:
            self._class.on_timer(self._user, name)

    def take_link(self, up: bool) -> None:
        self._catch_up().on_link(up)
        self._class.on_link(self._user, up)

    def take_leave(self) -> None:
        self._class._take_leave(self._user)
        Protocol.send(self._user, To.NEIGHBOURS, Presence(GOODBYE, None))

    def share(self, state: Any) -> None:
        if state == self._shared:
            return
        self._shared = state
        self._catch_up().set_state(state)
        if self._started:  # By the user's own `send`, whose guard sees answers that draw answers.
            self._user.send(To.NEIGHBOURS, Presence(0, state))
            if self.ready and self._gap > 2 * self.timing.retry:
                self._restart_beacons()

    def _catch_up(self) -> Self:
        user = self._user
        self.now, self.sent, self._hearing_until = user.now, user.sent, user._hearing_until
        return self

    # Our effects are the user's. Nothing is acknowledged, so no request is numbered.

    def send(self, to: To | str, message: Any, *, repeat: bool = False) -> None:
        asked = tuple(discovery.Want(cell, 0) for cell in self.awaited)
        Protocol.send(self._user, to, Presence(0, message.state, (), asked), repeat=repeat)
        self.sent = self._user.sent

    def set_timer(self, name: str, at: float | None) -> None:
        Protocol.set_timer(self._user, _OURS + name, at)

    def note(self, fact: Fact, value: object) -> None:
        Protocol.note(self._user, fact, value)

    # What `Neighbourly` asks and tells.

    def first_state(self) -> Any:
        return self._shared

    def awaits(self, neighbour: discovery.Neighbour[Any]) -> bool:
        return self._unheard.get(neighbour.id, 0) >= ASK_AFTER

    def on_ready(self) -> None:
        self._user.on_discovered()

    def on_neighbour(self, neighbour: discovery.Neighbour[Any], before: Any, new: bool) -> None:
        self._unheard[neighbour.id] = 0
        told = self.known[neighbour.id] = Neighbour(neighbour.id, neighbour.state, neighbour.signal)
        self._user.on_neighbour(told)

    def _beacon(self) -> None:
        self._gap = min(self._gap, LONGEST_GAP / 2 * self.timing.round)  # It is about to double.
        super()._beacon()

    def _give_up_on_silent(self) -> None:
        """`_tick` does that."""

    def _tick(self) -> None:
        self.set_timer("tick", self.now + TICK * self.timing.round)
        for cell in list(self._unheard) if self.online and self.ready else ():
            self._unheard[cell] += 1
            if self._unheard[cell] == GONE_AFTER:
                self._forget(cell)
            elif self._unheard[cell] == ASK_AFTER:
                self.await_anew()

    def _forget(self, cell: str) -> None:
        for table in (self.neighbours, self.awaited, self._owed, self._unheard):
            table.pop(cell, None)
        self._user.on_neighbour_gone(self.known.pop(cell))
