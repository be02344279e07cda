"""The neighbour table: who is in range, and the latest state of each.

Each cell has one small state, and keeps a copy of each neighbour's. Every message here carries the
sender's whole state, so any one of them repairs every earlier loss, and an older one is ignored.

- Discovery: a cell says hello once a round, until a round brings no new neighbour. That takes two
  hellos when nothing is lost, and more by itself when something is.
- Announcement: a change of state is published once, and is not acknowledged. A neighbour that
  misses it asks again (see `retransmission`).
- Requests: a cell that is about to choose raises its request number. Neighbours acknowledge the
  number, many at a time in one message.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic

from cochannel_agents.core.messages import (
    Ack,
    Announce,
    Beacon,
    Hello,
    Ready,
    RecolouringNote,
    Reply,
    State,
    Status,
)
from cochannel_agents.core.protocol import Fact, Protocol, Timer, To, ignore, traits_of, wiring_of
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.pacing import FIRST_HELLO_ROUNDS, Pacer
from cochannel_agents.parts.retransmission import Retransmission

if TYPE_CHECKING:
    from cochannel_agents.parts.failure_detector import FailureDetector

CROWDING = 2
"""On a slow channel, a round allows for a neighbour with this many times our own neighbours."""


@dataclass(slots=True)
class Neighbour(Generic[State]):
    """What a cell has heard of one life of another cell."""

    id: str
    life: int
    state: State
    request: int
    signal: float
    seq: int = 0
    heard_at: float = 0.0
    answered_at: float = 0.0
    """When it was last heard or, with `Retransmission.two_way`, last acknowledged this cell."""
    acked_request: int = -1
    """The latest of our requests that it has acknowledged."""
    lost: bool = False
    """It was asked in vain. It may be dead, or cut off and still transmitting."""
    asked: int = 0
    """With fast retransmit: how often it has been asked for an answer since it was last heard."""


class Neighbours(Generic[State]):
    """The protocol passes on `on_start`, `on_message` and `on_link`. Iterate for each neighbour.

    `first_state` gives the cell's state during discovery, and is asked again whenever neighbours
    were found. `on_neighbour` is called when one is new, is back, has a new state or has
    acknowledged a request. It is also given that neighbour's state before, and whether it is new.

    Under `--mac`, all that the cell sends goes through a `Pacer`. If `send` is given, only this
    table's own messages do, unless the protocol has the trait `paced`.
    """

    # Without slots, an object with over 30 attributes is slow to read in Python 3.11.
    __slots__ = (
        *("cell", "id", "life", "settings", "timing", "known", "own_state", "request", "send"),
        *("requested_at", "discovered", "online", "has_claimed", "pacer", "random", "detector"),
        *("on_discovered", "on_nacks", "on_recolouring", "note_for_answer", "says_ready"),
        *("retransmission", "_first_state", "_on_neighbour", "_wiring", "_changed_at"),
        *("_hellos_due", "_found_more", "_to_answer", "_must_greet", "_answer_is_new"),
        *("_hello_timer", "_answer_timer"),
    )

    def __init__(
        self,
        cell: Protocol,
        first_state: Callable[[], State],
        on_neighbour: Callable[[Neighbour[State], State | None, bool], None],
        *,
        on_discovered: Callable[[], None] = ignore,
        fast_retransmit: bool = False,
        send: Callable[..., None] | None = None,
    ) -> None:
        self.cell = cell
        self.id, self.life, self.settings = cell.id, cell.life, cell.settings
        self.timing = cell.settings
        """The settings, with a longer round if the cell cannot hear all its neighbours in one."""
        self.known: dict[str, Neighbour[State]] = {}
        self.own_state: State
        """What this cell tells its neighbours, from its start on."""
        self.request = 0
        self.requested_at = 0.0
        self.discovered = False
        self.online = True
        self.has_claimed = False
        """Whether it has announced a request since discovery."""
        self.pacer = Pacer(self, send or cell.send) if cell.settings.shares_channel else None
        self.send: Callable[..., None] = self.pacer.send if self.pacer else send or cell.send
        if self.pacer and (send is None or traits_of(type(cell)).paced):
            vars(cell)["send"] = self.pacer.send

        # Other parts may replace these.
        self.random: random.Random = cell.random
        self.on_discovered = on_discovered
        self.on_nacks: Callable[[Neighbour[State], Status[State]], None] = ignore
        self.on_recolouring: Callable[[Neighbour[State], RecolouringNote], None] = ignore
        self.note_for_answer: Callable[[], RecolouringNote | None] = ignore
        self.detector: FailureDetector[State] | None = None
        # With fast retransmit, a latecomer's acknowledgements save each neighbour some beacons.
        self.says_ready = fast_retransmit and cell.life > 0
        """Whether it ends discovery by acknowledging all that it has heard."""

        self.retransmission = Retransmission(self, fast_retransmit)
        self._first_state, self._on_neighbour = first_state, on_neighbour
        self._wiring = wiring_of(cell)
        self._changed_at = 1  # The sequence number of the first message with the present state.
        self._hellos_due = 2
        self._found_more = False
        self._to_answer: dict[str, Neighbour[State]] = {}
        self._must_greet = False  # The answer must reach a cell that has not heard this one yet.
        self._answer_is_new = False  # Otherwise it only repeats what was said, and is counted so.
        self._hello_timer = Timer(cell, self._on_hello_timer)
        self._answer_timer = Timer(cell, self._answer)

    def __iter__(self) -> Iterator[Neighbour[State]]:
        return iter(self.known.values())

    def __len__(self) -> int:
        return len(self.known)

    # What the cell says.

    def set_state(self, state: State) -> None:
        """Change state without a message. Neighbours learn of it from the next beacon."""
        self.own_state = state
        self._changed_at = self.cell.sent + 1

    def announce(self, state: State) -> None:
        self.set_state(state)
        self.send(To.NEIGHBOURS, Announce(self.request, state))

    def announce_again(self) -> None:
        self.send(To.NEIGHBOURS, Reply(self.request, self.own_state), repeat=True)

    def raise_request(self) -> None:
        self.request += 1
        self.requested_at = self.cell.now

    def announce_request(self, state: State) -> None:
        """Announce a state that every neighbour is to acknowledge."""
        self.raise_request()
        self.has_claimed = True
        self.announce(state)
        self.retransmission.begin_wait()

    def answer_soon(self, neighbour: Neighbour[State], *, with_news: bool = False) -> None:
        """The short wait lets one message serve all who ask at about this time."""
        self._answer_is_new |= with_news
        if not self.discovered:
            return
        if not self._to_answer:
            wait = 0.0 if self.pacer else self.settings.round * self.random.uniform(0.1, 0.2)
            self._answer_timer.set(self.cell.now + wait)
        self._to_answer[neighbour.id] = neighbour

    def greet(self, neighbour: Neighbour[State]) -> None:
        """Answer a cell that may not know this one."""
        self._must_greet = True
        self.answer_soon(neighbour)

    def remove(self, cell: str) -> None:
        """Drop a neighbour that has left, with the answer that it was owed."""
        for table in (self.known, self.retransmission.awaited, self._to_answer):
            table.pop(cell, None)

    def puts_off(self, timer: Timer) -> bool:
        """Set a timer again if the radio is busy: what it waits for may be among what is coming.

        So on a slow channel retries never add to a backlog, and discovery hears everyone out.
        """
        if busy := self._wiring.hearing_until > self.cell.now:
            timer.set(self._wiring.hearing_until + self.settings.round / 4)
        return busy

    # The protocol's events.

    def on_start(self) -> None:
        self.own_state = self._first_state()
        self.requested_at = self.cell.now
        self._discover()

    def on_link(self, up: bool) -> None:
        self.online = up
        self.retransmission.on_link(up)
        if up and not self.discovered:
            self._hellos_due = 3  # One more than at the start: the others are reconnecting too.
            self._discover()
        if up and self.detector:
            self.detector.on_link_up()

    def on_message(self, packet: Packet, signal: float) -> None:
        sender, life, seq, _, status = packet
        if not isinstance(status, Status):
            return
        neighbour, needs_ack = self.known.get(sender), self.retransmission.two_way
        if neighbour is None and self.detector and sender in self.detector.forgotten:
            neighbour, needs_ack = self.detector.on_return(sender), False
        if neighbour is None or life > neighbour.life:
            neighbour = self._admit(packet, status, signal)
            before, new, changed = None, True, True
        elif life < neighbour.life:
            return
        else:
            before, new, changed = neighbour.state, False, neighbour.lost
        if seq != neighbour.seq + 1:
            if self.detector:
                self.detector.on_gap(sender)
            self.retransmission.on_gap(neighbour, seq, status)
        neighbour.heard_at = now = self.cell.now
        acked = -1
        for ack in status.acks:
            if ack.cell == self.id and ack.life == self.life:
                acked = max(acked, ack.request)
        if acked >= 0 or not needs_ack:
            neighbour.answered_at, neighbour.lost, neighbour.asked = now, False, 0
        elif neighbour.lost:
            self.retransmission.ask_again(neighbour)
        if seq > neighbour.seq:
            if status.request != neighbour.request:
                neighbour.request = status.request
                needless = self.pacer and isinstance(status, Hello) and not self.says_ready
                if self.discovered and not needless:
                    self.answer_soon(neighbour, with_news=True)
            neighbour.seq, neighbour.state = seq, status.state
            changed = changed or status.state != before
            if status.nacks:
                self._take_nacks(neighbour, status)
            elif status.recolouring:
                self.on_recolouring(neighbour, status.recolouring)
        if acked > neighbour.acked_request:
            if neighbour.acked_request < 0:
                self.cell.note(Fact.MET, (sender, life))
            neighbour.acked_request, changed = acked, True
        if changed:
            if not self.retransmission.idle:  # It is idle during discovery too.
                self.retransmission.update(neighbour)
            self._on_neighbour(neighbour, before, new)

    def _take_nacks(self, neighbour: Neighbour[State], status: Status[State]) -> None:
        for cell, seen in status.nacks:
            if cell == self.id and seen < self._changed_at:
                self.answer_soon(neighbour)
        self.on_nacks(neighbour, status)

    def _admit(self, packet: Packet, status: Status[State], signal: float) -> Neighbour[State]:
        """Enter a cell that is new, or has restarted."""
        sender = packet.sender
        if self.detector:
            self.detector.on_new(sender)
        if sender not in self.known and signal > 0:
            self.cell.note(Fact.FOUND, sender)
        neighbour = Neighbour(sender, packet.life, status.state, status.request, signal)
        self.known[sender], neighbour.answered_at = neighbour, self.cell.now
        self._found_more = True
        if self.settings.bitrate:
            least = CROWDING * self.settings.time_to_hear(len(self.known))
            if least > self.timing.round:
                self.timing = replace(self.settings, round=least)
        if self.discovered:
            self.greet(neighbour)
            self.retransmission.on_latecomer(sender)
        return neighbour

    def _on_hello_timer(self) -> None:
        if self.pacer and self.pacer.due is not None:
            self._hello_timer.set(self.pacer.due + self.settings.round / 8)
        elif not self.puts_off(self._hello_timer):
            self._discover()

    def _discover(self) -> None:
        if not self.online:
            return  # Nobody can be heard without the broker. Discovery resumes when it is back.
        if self.pacer and self.request:
            # On a shared channel many are found late, and a new request for each costs too much.
            self._found_more = False
        if self._found_more:
            self.raise_request()
            self.set_state(self._first_state())
        if self._found_more or self._hellos_due > 0:
            self._found_more = False
            self._hellos_due -= 1
            self.send(To.AIR, Hello(self.request, self.own_state))
            rounds = FIRST_HELLO_ROUNDS if self.pacer and not self.request else 1
            self._hello_timer.set(self.cell.now + rounds * self.settings.round)
            return
        self.discovered = True
        if self.says_ready and self.known:
            self.send(To.NEIGHBOURS, Ready(self.request, self.own_state, _acks_of(self.known)))
        self.retransmission.begin_wait()
        self.on_discovered()

    def _answer(self) -> None:
        acks, note = _acks_of(self._to_answer), self.note_for_answer()
        if self._must_greet:
            self.send(To.AIR, Beacon(self.request, self.own_state, acks, recolouring=note))
        else:
            reply = Reply(self.request, self.own_state, acks, recolouring=note)
            self.send(To.NEIGHBOURS, reply, repeat=not self._answer_is_new)
        self._to_answer, self._must_greet, self._answer_is_new = {}, False, False


def _acks_of(neighbours: dict[str, Neighbour[Any]]) -> tuple[Ack, ...]:
    return tuple([Ack(n.id, n.life, n.request) for n in neighbours.values()])
