"""A control channel that cells must share, under `--mac aloha` or `--mac csma`.

As a frame starts, the driver tells every cell in range of its *carrier*, whomever the frame is for.
As it ends, its message is published as any other is. By then a receiver has been told of every
carrier that overlaps it, and so knows whether it has collided.

    send --> queue --> back off, and listen --clear--> carrier ... message
                          ^            |
                          +----busy----+   dropped at the fifth time

`aloha` goes from the queue straight to the carrier. `csma` is the unslotted CSMA-CA of IEEE
802.15.4, with its default limits and 4 bits to a symbol, as at 2.4 GHz. There are no
acknowledgements, and no capture: the stronger of two frames is lost too.
"""

import math
import random
import typing
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from cochannel_agents.core.protocol import CENTRAL, Fact, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet, fields_size
from cochannel_agents.emulation.busy_periods import ROUNDING_S, BusyPeriods, Period
from cochannel_agents.emulation.links import MAX_WAITING
from cochannel_agents.emulation.losses import Why
from cochannel_agents.emulation.node import Copy, Frame, Links, Node, Receive
from cochannel_agents.mqtt.traffic import SENSING

SLOT_BITS, LISTEN_BITS = 80, 32
TURNAROUND_BITS = 8
"""The bit times that a radio takes to turn from listening to sending. The standard allows 48."""
BACKOFF_SLOTS = (8, 16, 32, 32, 32)
"""For each try, the backoff is drawn from fewer than this many slots."""
MEMORY_S = 10.0
"""A cell remembers a carrier for at least this long after its end."""

_BACKHAULED = Fact.BACKHAULED  # In Python 3.11, getting it from the enum costs a call.


def backoff_slot(settings: Settings) -> float:
    """The length of a backoff slot in seconds. It is infinite unless the cells use `csma`."""
    return SLOT_BITS / settings.bitrate if settings.bitrate and settings.mac == "csma" else math.inf


class Carrier(NamedTuple):
    """The time that a frame takes on the air."""

    frame: tuple[str, int, int]
    """Its sender, life and sequence number."""
    start: float
    end: float


class Medium(typing.Protocol):
    """What a shared channel needs of the program that runs it."""

    def spread(self, decided: float, carrier: Carrier) -> None:
        """Have `sense` called on the channel of every other cell in range."""

    def count_collided(self, now: float, message: Message) -> None: ...


class SharedChannel:
    """The outermost layer of a node's links, so a frame that is lost later still takes the air.

    Its steps are dated when they were due, so live, a late timer does not stretch a backoff.
    """

    def __init__(self, node: Node, medium: Medium) -> None:
        """It puts itself in front of the node's links."""
        spec = node.spec
        assert spec.settings.bitrate
        self.busy = BusyPeriods()
        self.found_clear_at = -math.inf
        """When it last listened, and then sent."""
        self._node, self._medium, self._call_at = node, medium, node.timers.call_at
        self._inner: Links = node.links
        self._bit_s = 1 / spec.settings.bitrate
        self._listens = spec.settings.mac == "csma"
        self._random = random.Random(draw("backoff", spec.settings.seed, spec.id, spec.life))
        self._queue: deque[Frame] = deque()  # The first is backing off, or is on the air.
        self._sending = False  # Whether the first is on the air.
        self._free_at = -math.inf  # This is the end of its own latest frame.
        self._carriers: dict[tuple[str, int, int], tuple[float, Period, float]] = {}
        self._forget_at = -math.inf
        self._counted_bytes = 0
        node.links, node.on_stopping = self, self._flush
        node.wiring.control_channel = self

    # What a protocol may ask.

    def airtime(self, message: Message) -> float:
        node, packet = self._node, Packet("", 0, 0, None, message)
        size = fields_size(packet, node.codec.encode(packet)) + node.spec.settings.air_header
        return 8 * size * self._bit_s

    def busy_share(self, seconds: float) -> float:
        now, until = (
            self._node.timers.due(-math.inf, self._node.protocol.now),
            self.busy.seconds_until,
        )
        return (until(now) - until(now - seconds)) / seconds

    # Sending.

    def send(self, frame: Frame) -> None:
        if frame.way is _BACKHAULED:
            self._inner.send(frame)
        elif self._node.linked_at is None:
            self._node.trace_loss(frame.made_at, frame.packet, Why.BROKER_DOWN)
        elif len(self._queue) > MAX_WAITING:
            self._drop(frame.made_at, frame, Why.OVERFLOW)
        else:
            self._queue.append(frame)
            if len(self._queue) == 1:
                self._begin(frame.made_at)

    def _begin(self, time: float) -> None:
        start = max(time, self._free_at)
        if self._listens:
            self._back_off(start, 0)
        else:
            self._transmit(time, start)

    def _back_off(self, time: float, tries: int) -> None:
        slots = int(self._random.random() * BACKOFF_SLOTS[tries])
        due = time + (slots * SLOT_BITS + LISTEN_BITS) * self._bit_s
        self._call_at(due, self._listen, due, self._queue[0], tries + 1)

    def _listen(self, now: float, due: float, frame: Frame, tries: int) -> None:
        if not self._is_first(frame):
            return
        if not self.busy.busy_between(due - LISTEN_BITS * self._bit_s, due):
            self.found_clear_at = due
            self._transmit(due, due + TURNAROUND_BITS * self._bit_s)
        elif tries < len(BACKOFF_SLOTS):
            self._back_off(due, tries)
        else:
            self._drop(now, frame, Why.CHANNEL_BUSY)
            self._take_next(due)

    def _transmit(self, decided: float, start: float) -> None:
        frame, self._sending = self._queue[0], True
        self._raise_carrier(decided, start, frame)
        self._call_at(self._free_at, self._finish, frame)

    def _raise_carrier(self, decided: float, start: float, frame: Frame) -> None:
        self._free_at = start + 8 * frame.size * self._bit_s
        carrier = Carrier(frame.packet[:3], start, self._free_at)
        self.sense(decided, carrier)  # A radio cannot hear while it sends.
        if self._node.linked_at is not None:
            self._medium.spread(decided, carrier)

    def _finish(self, now: float, frame: Frame) -> None:
        if self._is_first(frame):
            self._publish(now, frame)
            self._count_busy_time(now)
            self._take_next(self._free_at)

    def _publish(self, now: float, frame: Frame) -> None:
        frame.waited = now - frame.made_at
        self._inner.send(frame)

    def _take_next(self, time: float) -> None:
        self._queue.popleft()
        self._sending = False
        if self._queue:
            self._begin(time)

    def _is_first(self, frame: Frame) -> bool:
        return bool(self._queue) and self._queue[0] is frame and not self._node.halted

    def _drop(self, now: float, frame: Frame, why: Why) -> None:
        self._node.traffic[frame.packet.message.kind].overflowed += 1
        self._node.trace_loss(now, frame.packet, why)

    def _flush(self, now: float) -> None:
        """Send all queued frames with no backoff, as the cell leaves or is paused and will stop."""
        while self._queue:
            frame = self._queue.popleft()
            if not self._sending:
                self._raise_carrier(now, max(now, self._free_at), frame)
            self._sending = False
            self._publish(now, frame)

    # Hearing.

    def sense(self, now: float, carrier: Carrier) -> None:
        frame, start, end = carrier
        if now > self._forget_at:
            self._forget_at, old = now + MEMORY_S, now - MEMORY_S
            self._carriers = {k: each for k, each in self._carriers.items() if each[0] >= old}
            self.busy.forget_before(old)
        self._count_busy_time(now)
        self._carriers[frame] = end, self.busy.add(start, end), start

    def way_in(self, sender: str) -> Receive:
        """The central agent's messages come by the backhaul. Another protocol's are only noise."""
        listens = sender != CENTRAL and self._node.spec.understands(sender)
        return self._hear if listens else self._inner.way_in(sender)

    def _hear(self, now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        [(node, _, tally, _)] = copies
        if node.halted:
            return
        if (sensed := self._carriers.get(packet[:3])) is None:
            tally.lost += 1  # The cell was switched on, or connected, after the frame's start.
            node.trace_loss(now, packet, Why.MISSED_START)
            return
        end, period, start = sensed
        if now < end:
            self._call_at(end, self._hear, packet, copies)
            return
        self._count_busy_time(now)
        if period.collided:
            self._medium.count_collided(now, packet.message)
            if node.tracing:
                sending = self._was_sending(start, end)
                node.trace_loss(now, packet, Why.HALF_DUPLEX if sending else Why.COLLISION)
        else:
            self._inner.way_in(packet.sender)(now, packet, copies)

    def _was_sending(self, start: float, end: float) -> bool:
        own = (each for frame, each in self._carriers.items() if frame[0] == self._node.spec.id)
        return any(min(end, until) - max(start, since) > ROUNDING_S for until, _, since in own)

    def _count_busy_time(self, now: float) -> None:
        """Add the channel's busy time to the traffic counts, as the bytes that would fill it."""
        filled = round(self.busy.seconds_until(now) / (8 * self._bit_s))
        self._node.traffic[SENSING].heard_bytes += filled - self._counted_bytes
        self._counted_bytes = filled
