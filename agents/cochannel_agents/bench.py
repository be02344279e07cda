"""One cell on a test bench: a unit test feeds it events, and reads what it did."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from cochannel_agents.core.air import Felt, Heard
from cochannel_agents.core.messages import Presence
from cochannel_agents.core.meter import Meter
from cochannel_agents.core.parameters import changes_of
from cochannel_agents.core.protocol import Fact, Protocol, To, has_air
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.event_queue import EventQueue
from cochannel_agents.emulation.links import IdealLinks
from cochannel_agents.emulation.node import Frame, Node
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import CellTimers
from cochannel_agents.mqtt.traffic import Tally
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
        self.felt: Felt | None = None
        """What `radio.observe` gives. A test may change it."""
        self.power: float | None = None
        """The dBm that it last gave `radio.set_power`."""
        self.now = 0.0
        """The time on the bench."""
        self.sent: list[tuple[To | str, Message]] = []
        """Each (`to`, message) that it sent, but for those of discovery. A test may clear it."""
        self.shared: Any = None
        """The state that it last told its neighbours, if it is `Discovering`."""
        self.channel: int | None = None
        """The channel that it transmits on, or None."""
        self.settled = False
        """What it last told `settle`."""
        self._queue = EventQueue()
        self._driver = _Driver(self, self._queue)
        self._numbers = itertools.count(1)
        given = range(1, channels + 1) if isinstance(channels, int) else channels
        band = protocol.default_channels if given is None else tuple(sorted(given))
        settings = Settings(seed, channels=band, set=changes_of(protocol, set or {}))
        spec = NodeSpec("bench", cell, checked(protocol), settings)
        sensed = _Air(self) if has_air(protocol) else None
        radio = EmulatedRadio(spec, self._queue, self._driver.record, sensed)
        timers, links = CellTimers(self._queue, spec.clock), IdealLinks(self._keep_sent)
        self._node = Node(spec, self._driver, timers, radio, links)
        self.protocol: Own = self._node.protocol  # type: ignore[assignment]
        """The instance under test."""
        self.link(True)

    @property
    def timers(self) -> dict[str, float]:
        """When each of its own that is set will run out."""
        timers = self._node.timers.pending.values()
        return {name: at for name, at in timers if at is not None and isinstance(name, str)}

    @property
    def metrics(self) -> dict[str, float]:
        """What it has tallied and measured, by name."""
        return {name: value for name, _, value in self._driver.meter}

    def receive(self, sender: str, message: Message, signal: float = 1.0, life: int = 0) -> None:
        """Deliver a message to it."""
        codec, packet = self._node.codec, Packet(sender, life, next(self._numbers), None, message)
        if type(message) not in self.protocol.messages:
            raise TypeError(f"{type(message).__name__} is not listed in the class's `messages`")
        packet = codec.decode(sender, codec.encode(packet))
        Node.receive(self.now, packet, [(self._node, signal, Tally(), False)])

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
        self._queue.end = end
        while self._queue.advance(1):
            self.now = self._queue.now
        self.now = end

    def _keep_sent(self, frame: Frame) -> None:
        if isinstance(message := frame.packet.message, Presence):
            self.shared = message.state
        else:
            self.sent.append((frame.to, message))


class _Driver:
    def __init__(self, bench: Bench[Any], queue: EventQueue) -> None:
        self.bench, self.meter, self._queue = bench, Meter(), queue

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        self._queue.call_at(max(self.bench.now, self._queue.now), callback, work())

    def record(self, time: float, fact: Fact, value: Any) -> None:
        if fact is Fact.TUNED:
            self.bench.channel = value[0] if value else None
        elif fact is Fact.TRANSMIT_POWER:
            self.bench.power = value
        elif fact is Fact.SETTLED:
            self.bench.settled = value
        elif fact is Fact.METERED:
            self.meter = value

    def _nothing(self, *_: Any, **__: Any) -> None:
        """There is no broker and no disk."""

    subscribe = store = recall = _nothing


class _Air:
    def __init__(self, bench: Bench[Any]) -> None:
        self._bench = bench

    def scan(self) -> tuple[Heard, ...] | None:
        air = self._bench.air
        return None if air is None else tuple(sorted(Heard(*each) for each in air))

    def observe(self) -> Felt | None:
        return self._bench.felt

    def _unknown(self, cell: str) -> None:
        """Only built-in protocols ask, and they allow for it."""

    channels_of = quiet_for = _unknown
