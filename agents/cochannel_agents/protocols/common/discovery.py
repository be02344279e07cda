"""Discovery and reliable announcement, on which the protocols build.

Each cell has one small state, and keeps a copy of each neighbour's. Every message here carries the
sender's whole state, so any one of them repairs every earlier loss, and an older one is ignored.

- Discovery: a cell says hello once a round, until a round brings no new neighbour. That takes two
  hellos when nothing is lost, and more by itself when something is.
- Announcement: a change of state is published once, and is not acknowledged.
- Repair: a cell that waits for a neighbour says so in a beacon, with the last sequence number that
  it has from it. The neighbour replies only if it has something newer.
- Late neighbours: beacons go on for ever, at gaps that double up to a minute (Trickle, RFC 6206,
  without suppression, since each cell must be heard itself).
- Requests: a cell that is about to choose raises its request number. Neighbours acknowledge the
  number, many at a time in one message.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Generic, NamedTuple, TypeVar

from cochannel_agents.core.protocol import Fact, Protocol, To
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Message, Packet

CROWDING = 2
"""A neighbour may have to hear about this many times as many cells as we do."""

State = TypeVar("State")


class Ack(NamedTuple):
    cell: str
    life: int
    request: int


class Want(NamedTuple):
    cell: str
    seen: int


@dataclass(frozen=True)
class Status(Message, Generic[State]):
    request: int
    state: State
    acks: tuple[Ack, ...] = ()
    wants: tuple[Want, ...] = ()


class Hello(Status[State]):
    """The sender is new, and is looking for its neighbours."""

    code = 1


class Ready(Status[State]):
    """The sender has finished discovery, and acknowledges the requests of all that it heard."""

    code = 2


class Announce(Status[State]):
    """The sender's state has changed."""

    code = 3


class Beacon(Status[State]):
    """The sender's state again, with the cells that it waits for. Also greets a late neighbour."""

    code = 4


class Reply(Status[State]):
    """The sender's state again, for a neighbour that missed it or needs an acknowledgement."""

    code = 5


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
    acked: int = -1
    """The latest of our requests that it has acknowledged."""
    lost: bool = False
    """It was asked in vain. It may be dead, or cut off and still transmitting."""
    asked: int = 0
    """How often it has been asked for an answer since it was last heard, if that is counted."""


class Neighbourly(Protocol, Generic[State]):
    """Subclasses give `first_state`, and act in the `on_ready` and `on_neighbour` events."""

    messages: ClassVar[tuple[type[Message], ...]] = (Hello, Ready, Announce, Beacon, Reply)
    needs_acks: ClassVar[bool] = False
    _greets_first = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: dict[str, Neighbour[State]] = {}
        self.awaited: dict[str, Neighbour[State]] = {}
        self._sought: tuple[str, ...] = ()  # Lost neighbours that it cannot do without.
        self.state = self.first_state()
        self.timing = settings
        """With a longer round, if the cell has more neighbours than it can hear in one."""
        self.request = 0
        self._requested_at = 0.0
        self.ready = False
        self.online = True
        self._changed_at = 1  # The sequence number of the first message with the present state.
        self._hellos_due = 2
        self._news = False
        self._gap = self._beacon_at = 0.0
        self._waiting_since = 0.0
        self._owed: dict[str, Neighbour[State]] = {}
        self._greet = False
        self._first_answer = False

    def first_state(self) -> State:
        """The state during discovery. It is asked for again whenever neighbours were found."""
        raise NotImplementedError

    def on_ready(self) -> None:
        """Discovery is over."""

    def on_neighbour(self, neighbour: Neighbour[State], before: State | None, new: bool) -> None:
        """A neighbour is new, is back, has a new state or has acknowledged a request."""

    def on_neighbour_lost(self) -> None:
        """Awaited neighbours have stayed silent for too long, and are no longer awaited."""

    def awaits(self, neighbour: Neighbour[State]) -> bool:
        """Whether this cell cannot go on until it hears more from that one."""
        return False

    def set_state(self, state: State) -> None:
        """Change state without a message. Neighbours learn of it from the next beacon."""
        self.state = state
        self._changed_at = self.sent + 1

    def announce(self, state: State) -> None:
        self.set_state(state)
        self.send(To.NEIGHBOURS, Announce(self.request, state))

    def announce_again(self) -> None:
        self.send(To.NEIGHBOURS, Reply(self.request, self.state), repeat=True)

    def raise_request(self) -> None:
        self.request += 1
        self._requested_at = self.now

    def announce_request(self, state: State) -> None:
        self.raise_request()
        self.announce(state)
        self.await_anew()

    def waits_to_hear(self, timer: str) -> bool:
        """Put a timer off while the radio is busy: what it waits for may be among what is coming.

        So on a slow channel retries never add to a backlog, and discovery hears everyone out.
        """
        if busy := self._hearing_until > self.now:
            self.set_timer(timer, self._hearing_until + self.settings.round / 4)
        return busy

    def on_start(self) -> None:
        self._requested_at = self.now
        self._discover()

    def on_link(self, up: bool) -> None:
        self.online = up
        if up and self.ready:
            self._waiting_since = self.now
            self._restart_beacons()
        elif up:
            self._hellos_due = 3  # One more than at the start: the others are reconnecting too.
            self._discover()

    def on_timer(self, name: str) -> None:
        if name in ("round", "beacon") and self.waits_to_hear(name):
            return
        if name == "round":
            self._discover()
        elif name == "beacon":
            self._beacon()
        elif name == "answer":
            self._answer()

    def on_message(self, packet: Packet, signal: float) -> None:
        sender, life, seq, _, status = packet
        if not isinstance(status, Status):
            return
        neighbour = self.neighbours.get(sender) or self._recognise(sender)
        new = False
        if neighbour is None or life > neighbour.life:
            neighbour, new = self._admit(packet, status, signal), True
        elif life < neighbour.life:
            return
        before = None if new else neighbour.state
        changed = new or neighbour.lost
        if seq != neighbour.seq + 1:
            self._on_gap(neighbour, seq, status)
        neighbour.heard_at, neighbour.lost, neighbour.asked = self.now, False, 0
        if seq > neighbour.seq:
            if status.request != neighbour.request:
                neighbour.request = status.request
                self._first_answer = self.ready
                self._owe(neighbour)
            neighbour.seq, neighbour.state = seq, status.state
            changed = changed or status.state != before
            if status.wants:
                self._on_wants(neighbour, status.wants)
        for cell, acked_life, request in status.acks:
            if cell == self.id and acked_life == self.life and request > neighbour.acked:
                if neighbour.acked < 0:
                    self.note(Fact.MET, (sender, life))
                neighbour.acked, changed = request, True
        if changed:
            if self.ready:
                self._update_awaited(neighbour)
            self.on_neighbour(neighbour, before, new)

    def _recognise(self, cell: str) -> Neighbour[State] | None:
        """One that is not among the neighbours, if it is known all the same."""
        return None

    def _on_gap(self, neighbour: Neighbour[State], seq: int, status: Status[State]) -> None:
        """A message is not the one after the neighbour's latest, and is about to be taken in."""

    def _on_wants(self, neighbour: Neighbour[State], wants: tuple[Want, ...]) -> None:
        for cell, seen in wants:
            if cell == self.id and seen < self._changed_at:
                self._owe(neighbour)

    def _admit(self, packet: Packet, status: Status[State], signal: float) -> Neighbour[State]:
        if packet.sender not in self.neighbours and signal > 0:
            self.note(Fact.FOUND, packet.sender)
        neighbour = Neighbour(packet.sender, packet.life, status.state, status.request, signal)
        self.neighbours[neighbour.id] = neighbour
        self._news = True
        if (
            least := CROWDING * self.settings.time_to_hear(len(self.neighbours))
        ) > self.timing.round:
            self.timing = replace(self.settings, round=least)
        if self.ready:
            self._greet = True
            self._owe(neighbour)
            if self._gap > 2 * self.timing.retry:
                self._restart_beacons()
        return neighbour

    def _discover(self) -> None:
        if not self.online:
            return  # Silence means nothing now. Discovery starts again with the link.
        if self._news:
            self.raise_request()
            self.set_state(self.first_state())
        if self._news or self._hellos_due > 0:
            self._news = False
            self._hellos_due -= 1
            self.send(To.AIR, Hello(self.request, self.state))
            self.set_timer("round", self.now + self.settings.round)
            return
        self.ready = True
        if self._says_ready() and self.neighbours:
            self.send(To.NEIGHBOURS, Ready(self.request, self.state, self._acks(self.neighbours)))
        self.await_anew()
        self.on_ready()

    def _says_ready(self) -> bool:
        return self.needs_acks

    def await_anew(self) -> None:
        """Call this when `awaits` has changed its mind for a reason of the cell's own."""
        self._waiting_since = self.now
        for neighbour in self.neighbours.values():
            self._update_awaited(neighbour)
        self._restart_beacons()

    def _update_awaited(self, neighbour: Neighbour[State]) -> None:
        if not neighbour.lost and self.awaits(neighbour):
            self.awaited[neighbour.id] = neighbour
        else:
            self.awaited.pop(neighbour.id, None)

    def _asking_gap(self) -> float:
        """The longest time between two beacons of a cell that waits."""
        return 2 * self.timing.retry

    def _restart_beacons(self) -> None:
        self._beacon_within(self._asking_gap())

    def _beacon_within(self, gap: float) -> None:
        self._gap, self._beacon_at = gap, self.now + gap * self.random.uniform(0.5, 1)
        self.set_timer("beacon", self._beacon_at)

    def _beacon(self) -> None:
        if self.online:
            self._give_up_on_silent()
            wants = (*map(self._want, self.awaited.values()), *(Want(c, 0) for c in self._sought))
            self.send(To.AIR, Beacon(self.request, self.state, (), wants), repeat=True)
        longest = self._asking_gap() if self.awaited or self._sought else MAX_BEACON_GAP
        self._beacon_within(min(2 * self._gap, longest))

    def _want(self, neighbour: Neighbour[State]) -> Want:
        """One that has long been quiet must answer even with no news, or it would count as lost."""
        quiet = self.now - max(neighbour.heard_at, self._waiting_since) > self.timing.silence / 4
        return Want(neighbour.id, 0 if quiet or neighbour.acked != self.request else neighbour.seq)

    def _asked_in_vain(self, neighbour: Neighbour[State]) -> bool:
        return max(neighbour.heard_at, self._waiting_since) < self.now - self.timing.silence

    def _give_up_on_silent(self) -> None:
        silent = list(filter(self._asked_in_vain, self.awaited.values()))
        for neighbour in silent:
            neighbour.lost = True
            del self.awaited[neighbour.id]
        if silent:
            self.on_neighbour_lost()

    def _owe(self, neighbour: Neighbour[State]) -> None:
        """Answer a neighbour shortly, so that one message serves all who ask at about this time."""
        if not self.ready:
            return
        if not self._owed:
            self.set_timer("answer", self.now + self.settings.round * self.random.uniform(0.1, 0.2))
        self._owed[neighbour.id] = neighbour

    def _answer(self) -> None:
        acks, more = self._acks(self._owed), self._with_answer()
        if self._greet:
            self.send(To.AIR, Beacon(self.request, self.state, acks, more))
        else:
            reply = Reply(self.request, self.state, acks, more)
            self.send(To.NEIGHBOURS, reply, repeat=not self._first_answer)
        self._owed, self._greet, self._first_answer = {}, False, False

    def _with_answer(self) -> tuple[Want, ...]:
        return ()

    @staticmethod
    def _acks(neighbours: dict[str, Neighbour[State]]) -> tuple[Ack, ...]:
        return tuple(Ack(n.id, n.life, n.request) for n in neighbours.values())
