"""Neighbour discovery for users' protocols: the public face of `neighbours`.

The part is kept out of the user's sight. Its message and timers are its own, and its events never
reach the user's methods. So there is no name to collide with, and no `super()` call to forget.

Here beacons never get rarer than every 32 rounds, so that silence means something. Silence is
counted in ticks of a timer, which a pause or a jump of the clock does not hasten.
"""

import functools
import random
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from cochannel_agents.core.messages import Nack, Presence, Status
from cochannel_agents.core.protocol import Protocol, Timer, To, draw, wiring_of
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet, pack, reader, unpack
from cochannel_agents.parts import neighbours

LONGEST_GAP_ROUNDS = 32
TICK_ROUNDS = 10
ASK_AFTER, GONE_AFTER = 5, 11
"""After so many ticks with no word, a neighbour is asked to answer, and then taken for gone.
Between the two it is asked about 13 times."""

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


class Discovering(Protocol, Generic[State]):
    """A protocol that knows its neighbours, and the one state that each of them shares."""

    messages: ClassVar[tuple[type[Message], ...]] = (Presence,)
    state_type: ClassVar[Any] = int
    """The type of what cells share: any that a message's field can have."""
    __discovery: "_Discovery"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if isinstance(cls.messages, tuple) and Presence not in cls.messages:
            cls.messages = (*cls.messages, Presence)

    def __new__(cls, cell: str, life: int, settings: Settings) -> Self:
        """A node looks an event up on the instance, so discovery gets it before the user's class.

        This is not done in `__init__`, which a user's class may replace.
        """
        self = super().__new__(cls)
        Protocol.__init__(self, cell, life, settings)
        discovery = self.__discovery = _Discovery(self)
        vars(self).update(
            on_start=discovery.on_start,
            on_message=discovery.on_message,
            on_link=discovery.on_link,
        )
        return self

    @functools.cached_property
    def neighbours(self) -> Mapping[str, Neighbour[State]]:
        """Each `Neighbour`, by id."""
        return MappingProxyType(self.__discovery.known)

    def share(self, state: State | None) -> None:
        """Every neighbour, present or future, comes to know the latest state."""
        try:
            received = None if state is None else _reader(self.state_type)(unpack(pack(state)))
        except (ValueError, TypeError, OverflowError):
            kind = getattr(self.state_type, "__name__", self.state_type)
            raise TypeError(f"{state!r} does not fit the class's `state_type`, {kind}") from None
        self.__discovery.share(received)

    def on_discovered(self) -> None:
        """The first search for neighbours is over. Under loss, more may yet be found."""

    def on_neighbour(self, neighbour: Neighbour[State]) -> None:
        """A neighbour is new, has restarted, is back, or shares another state."""

    def on_neighbour_gone(self, neighbour: Neighbour[State]) -> None:
        """It has left, or has not been heard for long. It may be cut off and still transmitting."""


class _Discovery:
    """Takes the node's events, and passes each to the neighbour table or to the user's class."""

    def __init__(self, user: Discovering[Any]) -> None:
        self.known: dict[str, Neighbour[Any]] = {}
        self._user, self._class = user, type(user)
        self._shared: Any = None
        self._unheard_ticks: dict[str, int] = {}
        self._started = False
        self._tick_timer = Timer(user, self._tick)
        table = self._table = neighbours.Neighbours[Any](
            user, lambda: self._shared, self._on_neighbour, send=self._send
        )
        table.on_discovered = lambda: user.on_discovered()
        # It leaves the user's own stream of random numbers alone.
        table.random = random.Random(draw("discovery", user.settings.seed, user.id, user.life))
        table.retransmission.awaits = lambda n: self._unheard_ticks.get(n.id, 0) >= ASK_AFTER
        table.retransmission.gives_up = False  # `_tick` does that.
        table.retransmission.longest_gap_rounds = LONGEST_GAP_ROUNDS
        wiring_of(user).say_goodbye = self._say_goodbye

    def on_start(self) -> None:
        self._class.on_start(self._user)
        if not self._started:
            self._started = True
            self._table.on_start()
            self._tick_later()

    def on_message(self, packet: Packet, signal: float) -> None:
        sender, message, table = packet.sender, packet.message, self._table
        if type(message) is Presence and message.leaving:
            if sender in table.known and packet.life >= table.known[sender].life:
                self._forget(sender)
            return
        if sender in self._unheard_ticks:
            self._unheard_ticks[sender] = 0
            table.retransmission.awaited.pop(sender, None)
        if type(message) is Presence:
            table.on_message(packet, signal)
        else:
            self._class.on_message(self._user, packet, signal)

    def on_link(self, up: bool) -> None:
        self._table.on_link(up)
        self._class.on_link(self._user, up)

    def share(self, state: Any) -> None:
        if state == self._shared:
            return
        self._shared = state
        self._table.set_state(state)
        if self._started:
            # The user's own `send` counts it, and so stops cells that answer each other for ever.
            self._user.send(To.NEIGHBOURS, Presence(0, state))
            if self._table.discovered:
                self._table.retransmission.shorten_gap()

    def _send(self, to: To | str, status: Status[Any], *, repeat: bool = False) -> None:
        """Send any status as a `Presence`. Nothing is acknowledged, so no request is numbered."""
        nacks = tuple(Nack(cell, 0) for cell in self._table.retransmission.awaited)
        Protocol.send(self._user, to, Presence(0, status.state, (), nacks), repeat=repeat)

    def _say_goodbye(self) -> None:
        Protocol.send(self._user, To.NEIGHBOURS, Presence(0, None, leaving=True))

    def _on_neighbour(self, neighbour: neighbours.Neighbour[Any], before: Any, new: bool) -> None:
        self._unheard_ticks[neighbour.id] = 0
        told = self.known[neighbour.id] = Neighbour(neighbour.id, neighbour.state, neighbour.signal)
        self._user.on_neighbour(told)

    def _tick_later(self) -> None:
        self._tick_timer.set(self._user.now + TICK_ROUNDS * self._table.timing.round)

    def _tick(self) -> None:
        self._tick_later()
        for cell in (
            list(self._unheard_ticks) if self._table.online and self._table.discovered else ()
        ):
            self._unheard_ticks[cell] += 1
            if self._unheard_ticks[cell] == GONE_AFTER:
                self._forget(cell)
            elif self._unheard_ticks[cell] == ASK_AFTER:
                self._table.retransmission.begin_wait()

    def _forget(self, cell: str) -> None:
        self._table.remove(cell)
        del self._unheard_ticks[cell]
        self._user.on_neighbour_gone(self.known.pop(cell))
