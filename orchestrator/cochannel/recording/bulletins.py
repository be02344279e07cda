"""How a launched run lets `watch --view` follow it.

Its agents answer no roll call, and some of their facts never pass the broker. So the launcher
answers for them, and passes on what it learns for as long as the roll is called.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cochannel.faults.model import Fault
from cochannel.measure.record import Event
from cochannel.networks import Network
from cochannel.recording.recorder import Recorder
from cochannel.setup.manifest import links_are_inside
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES, MalformedError, pack, unpack
from cochannel_agents.mqtt.traffic import CONNECTION

PASSED_ON = frozenset({Fact.POWER, Fact.TUNED, Fact.AIRED, Fact.COLLIDED})
FORGET_S = 10.0
"""Bulletins end this long after the last roll call."""


@dataclass(frozen=True)
class Greeting:
    caller: int
    protocol: str
    sharing: bool
    network: Network


@dataclass(frozen=True)
class Bulletin:
    judged: float
    """The facts up to this time of the run have been passed on."""
    now: float
    facts: tuple[tuple[float, str, int, Fact, tuple[int, ...]], ...] = ()
    """As events. A cell that is switched on has the value (1,), and one switched off has ()."""
    faults: tuple[Fault, ...] | None = None
    """All of them, if they have changed."""
    greeting: Greeting | None = None
    """With this it is for one new caller, and its facts are those that still hold."""

    @property
    def events(self) -> list[Event]:
        return [Event(*row) for row in self.facts]


def read_bulletin(payload: bytes) -> Bulletin:
    try:
        bulletin: Bulletin = record_reader(Bulletin)(unpack(payload))
    except (TypeError, ValueError) as error:
        raise MalformedError(str(error)) from None
    linked = not bulletin.greeting or links_are_inside(bulletin.greeting.network)
    if not (linked and math.isfinite(bulletin.judged + bulletin.now)):
        raise MalformedError("an impossible bulletin")
    return bulletin


class Bulletins:
    """`standing` gives the events from which a newcomer can tell how the network stands."""

    def __init__(
        self, recorder: Recorder, setup: Setup, standing: Callable[[], Iterable[Event]]
    ) -> None:
        self._recorder, self._setup, self._standing = recorder, setup, standing
        self._called_at = -math.inf
        self._greeted: dict[int, bool] = {}
        self._events: list[Event] = []
        self._faults: tuple[Fault, ...] = ()
        recorder.on_roll_call = self._on_roll_call

    @property
    def wanted(self) -> bool:
        return time.monotonic() < self._called_at + FORGET_S

    def take(self, events: Iterable[Event]) -> None:
        if self.wanted:
            self._events += events

    def publish(self, judged: float, now: float, faults: tuple[Fault, ...]) -> None:
        events, self._events = self._events, []
        if not (self.wanted and self._recorder.connection.up):
            self._greeted.clear()  # They miss something now, and must begin again.
            return
        changed, self._faults = None if faults is self._faults else faults, faults
        self._send(Bulletin(judged, now, _rows(events), changed))
        for caller in [caller for caller, greeted in self._greeted.items() if not greeted]:
            self._greeted[caller] = True
            setup, sharing = self._setup, self._setup.kind.objective == "throughput"
            greeting = Greeting(caller, setup.name, sharing, setup.whole)
            self._send(Bulletin(judged, now, _rows(self._standing()), faults, greeting))

    def _on_roll_call(self, caller: int) -> None:
        self._called_at = time.monotonic()
        self._greeted.setdefault(caller, False)

    def _send(self, bulletin: Bulletin) -> None:
        if len(payload := pack(flattened(bulletin))) < MAX_PAYLOAD_BYTES // 2:
            topic = self._recorder.topics.bulletins().topic
            self._recorder.connection.publish(topic, payload, CONNECTION)


def _rows(events: Iterable[Event]) -> tuple[tuple[float, str, int, Fact, tuple[int, ...]], ...]:
    return tuple(
        (time, cell, life, fact, (1,) * value if fact is Fact.POWER else value)
        for time, cell, life, fact, value in events
        if fact in PASSED_ON
    )
