"""One cell on a test bench: a unit test feeds it events, and reads what it did."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from cochannel_agents.core.air import Heard
from cochannel_agents.core.messages import Presence
from cochannel_agents.core.meter import Meter
from cochannel_agents.core.parameters import changes_of
from cochannel_agents.core.protocol import Fact, Protocol, Send, To, has_air
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.node import Node, NodeSpec
from cochannel_agents.parts.discovering import Discovering
from cochannel_agents.user_protocols.loading import checked

Own = TypeVar("Own", bound=Protocol)


class Bench(Generic[Own]):
    """The cell starts at once, at time 0, and is held to the rules of a run.

    `channels` is a count or a list, `set` has parameters, and `air` is what `scan` gives.
    """

    def __init__(
        self,
        protocol: type[Own],
        cell: str = "a",
        *,
        channels: int | Iterable[int] | None = None,
        set: Mapping[str, object] | None = None,
        seed: int = 0,
        air: Iterable[Heard] | None = (),
    ) -> None:
        self.air = None if air is None else list(air)
        """The list of `Heard` that `scan` gives, or None. A test may change it."""
        self.now = 0.0
        """The time on the bench."""
        self.sent: list[tuple[To | str, Message]] = []
        """Each message with its audience, but for those of discovery. A test may clear it."""
        self.shared: Any = None
        """The state that it last told its neighbours, if it is `Discovering`."""
        self.channel: int | None = None
        """The channel that it transmits on, or None."""
        self.settled = False
        """What it last told `settle`."""
        self._meter = Meter()
        self._due: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._numbers = itertools.count(1)
        given = range(1, channels + 1) if isinstance(channels, int) else channels
        band = protocol.default_channels if given is None else tuple(sorted(given))
        settings = Settings(seed, channels=band, set=changes_of(protocol, set or {}))
        self._node = _Watched(NodeSpec("bench", cell, checked(protocol), settings), _Driver(self))
        self.protocol: Own = self._node.protocol  # type: ignore[assignment]
        """The instance under test."""
        if has_air(protocol):
            self._node.wiring.air = _Air(self)
        self.link(True)

    @property
    def timers(self) -> dict[str, float]:
        """When each of its own that is set will run out."""
        timers = self._node._timers.values()
        return {name: at for name, at in timers if at is not None and isinstance(name, str)}

    @property
    def metrics(self) -> dict[str, float]:
        """What it has tallied and measured, by name."""
        return {name: value for name, _, value in self._meter}

    def receive(self, sender: str, message: Message, signal: float = 1.0, life: int = 0) -> None:
        """Deliver a message to it."""
        codec, packet = self._node.codec, Packet(sender, life, next(self._numbers), None, message)
        if type(message) not in self.protocol.messages:
            raise TypeError(f"{type(message).__name__} is not listed in the class's `messages`")
        packet = codec.decode(sender, codec.encode(packet))
        self._node._step(self.now, self.protocol.on_message, packet, signal)

    def meet(self, neighbour: str, state: Any = None, signal: float = 1.0, life: int = 0) -> None:
        """A `Discovering` protocol hears that this neighbour shares that state."""
        if not isinstance(self.protocol, Discovering):
            raise TypeError("only a subclass of Discovering meets neighbours; use `receive`")
        self.receive(neighbour, Presence(0, state), signal, life)

    def link(self, up: bool) -> None:
        """Take its broker away, or give it back."""
        self._node.link(self.now, up)

    def advance(self, seconds: float) -> None:
        """Let time pass. Timers run out, and the radio follows its programme."""
        end = self.now + seconds
        if not self.now <= end < float("inf"):
            raise ValueError(f"time can only advance by 0 or more seconds, not {seconds}")
        while self._due and self._due[0][0] <= end:
            self.now, _, callback, arguments = heapq.heappop(self._due)
            callback(self.now, *arguments)
        self.now = end


class _Watched(Node):
    """A driver is told a message's topic, and a test wants its audience."""

    _driver: "_Driver"

    def _carry_out(self, now: float) -> None:
        bench = self._driver.bench
        for effect in self.protocol.effects:
            if type(effect) is Send and isinstance(effect.message, Presence):
                bench.shared = effect.message.state
            elif type(effect) is Send:
                bench.sent.append((effect.to, effect.message))
        super()._carry_out(now)


class _Driver:
    def __init__(self, bench: Bench[Any]) -> None:
        self.bench = bench

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        heapq.heappush(self.bench._due, (time, next(self.bench._numbers), callback, args))

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        self.call_at(self.bench.now, callback, work())

    def record(self, time: float, fact: Fact, value: Any) -> None:
        if fact is Fact.TUNED:
            self.bench.channel = value[0] if value else None
        elif fact is Fact.SETTLED:
            self.bench.settled = value
        elif fact is Fact.METERED:
            self.bench._meter = value

    def _nothing(self, *_: Any, **__: Any) -> None:
        """There is no broker and no disk."""

    publish = subscribe = store = recall = _nothing


class _Air:
    def __init__(self, bench: Bench[Any]) -> None:
        self._bench = bench

    def scan(self) -> tuple[Heard, ...] | None:
        air = self._bench.air
        return None if air is None else tuple(sorted(Heard(*each) for each in air))

    def _unknown(self, cell: str) -> None:
        """Only built-in protocols ask, and they allow for it."""

    channels_of = quiet_for = _unknown
