"""How a built-in protocol talks on a control channel that cells share, under `--mac`.

Cells start in step and answer at once, so their frames would destroy each other. `Pacer` stands
between a protocol and its radio, and does four things:

- It holds each message for a random time, which grows steeply once the channel is half full.
- It merges the statuses that wait into one, which has the cell's state at the time of sending.
- It sends news a few times unasked. That costs less than a question and an answer from each
  neighbour that has missed it.
- Under `drh`, it sends an `Echo` again until a `Receipt` comes.

To a neighbour all this looks like delay, loss and duplicates, which the protocols stand anyway. So
no guarantee depends on it. The figures were tuned on random graphs of 50 cells at 9,600 bit/s.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from cochannel_agents.core.messages import (
    Ack,
    Announce,
    Beacon,
    Hello,
    Nack,
    OfSubtree,
    Receipt,
    RecolouringNote,
    Reply,
    Status,
)
from cochannel_agents.core.protocol import CENTRAL, Timer, To, wiring_of
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet

if TYPE_CHECKING:
    from cochannel_agents.parts.neighbours import Neighbours

CROWD = 27
"""A cell assumes that this many cells contend for the channel, or as many as fit in a round if
that is fewer. It never assumes fewer than it knows of."""
LONG = 4
"""A longer message waits longer, but only up to this many times as long as a short one."""
LOAD_SPAN = 30
"""The channel's load is taken over the time of this many short messages."""
SLOWING = 6
"""At a load of L, a wait is 1 + SLOWING × L³ times as long."""

# Each kind waits for up to this many times what all contenders would need to send one such message.
NEWS, DIRECT, QUESTION, USUAL, GREETING = 0.05, 0.3, 0.5, 1.7, 2.5

HELLOS, SECOND_HELLOS, ANNOUNCEMENTS, ACKS, TRIES = 3, 2, 3, 3, 5
"""How often each is sent. The second hellos carry the request that discovery has raised."""
FIRST_HELLO_ROUNDS = 1.7
"""The first hellos take this long, so that few neighbours are found after the second."""
QUIET_ROUNDS = 8
"""After a request, a cell lets the unasked acknowledgements come for up to this long."""


def slowness(settings: Settings) -> int:
    """Without carrier sense, the channel bears about half the load."""
    return 2 if settings.mac == "aloha" else 1


def time_for_crowd(settings: Settings, cells: int) -> float:
    """The time in which so many cells can each send a short message, with few collisions."""
    room = 2 * slowness(settings) if settings.shares_channel else 1
    return room * settings.time_to_hear(cells)


@dataclass(slots=True)
class _Held:
    """A message that is no status. A later one of its kind, to the same receiver, replaces it."""

    message: Message
    repeat: bool
    timer: Timer
    sent_as: list[int] = field(default_factory=list)
    """The sequence number of each try."""


class Pacer:
    """Its `send` takes the place of the cell's. It gives the statuses to `send_status`."""

    def __init__(self, neighbours: "Neighbours[Any]", send_status: Callable[..., None]) -> None:
        self.due: float | None = None
        """When the next status goes, if one waits."""
        self._neighbours, self._cell = neighbours, neighbours.cell
        self._send, self._send_status = self._cell.send, send_status
        self._wiring, self._settings = wiring_of(self._cell), neighbours.settings
        self._confirms = Receipt in self._cell.messages
        self._held: dict[tuple[To | str, type[Message]], _Held] = {}
        # The next status.
        self._timer = Timer(self._cell, self._release_status)
        self._kind: type[Status[Any]] | None = None  # It is None if only repeats are left.
        self._repeat = True
        self._copies = 0
        self._acks: dict[str, tuple[Ack, int]] = {}  # Each is to be sent so many more times.
        self._nacks: tuple[Nack, ...] = ()
        self._note: RecolouringNote | None = None

    def send(self, to: To | str, message: Message, *, repeat: bool = False) -> None:
        if to == CENTRAL:
            self._send(to, message, repeat=repeat)
        elif isinstance(message, Status):
            self._merge(message, repeat)
        else:
            self._hold(to, message, repeat)

    def _wait(self, message: Message, spread: float, *, slowed: bool = True) -> float:
        """Draw how long to hold a message."""
        settings, channel = self._settings, self._wiring.control_channel
        if channel is None:  # A protocol that is driven by hand has no channel to wait for.
            return 0.0
        fits = settings.round / time_for_crowd(settings, 1)
        crowd = max(len(self._neighbours) + 1, min(fits, CROWD))
        airtime = settings.time_to_hear(1)
        if type(message) in self._cell.messages:  # `Discovering` sends a status in another form.
            airtime = min(channel.airtime(message), LONG * airtime)
        load = channel.busy_share(settings.time_to_hear(LOAD_SPAN)) if slowed else 0.0
        longest = spread * crowd * airtime * slowness(settings) * (1 + SLOWING * load**3)
        return longest * self._neighbours.random.random()

    # Statuses.

    def _merge(self, status: Status[Any], repeat: bool) -> None:
        if status.recolouring and self._note:
            self._release_status()  # There is room for one note only.
        if isinstance(status, Hello):
            self._copies = SECOND_HELLOS if status.request else HELLOS
        elif isinstance(status, Announce):
            self._copies = ANNOUNCEMENTS
        self._acks |= {ack.cell: (ack, 1 if repeat else ACKS) for ack in status.acks}
        self._nacks, self._note = status.nacks or self._nacks, status.recolouring or self._note
        if self._kind is None or not (repeat or self._kind is Announce):
            self._kind = type(status)
        self._repeat &= repeat
        if self.due is None or isinstance(status, Announce) or status.nacks:
            self._plan_status()

    def _status(self) -> Status[Any]:
        neighbours = self._neighbours
        kind = self._kind or (Reply if neighbours.discovered else Hello)
        acks = tuple(ack for ack, _ in self._acks.values())
        request, state = neighbours.request, neighbours.own_state
        asked = () if self._note else self._nacks  # On the wire, a note takes the nacks' place.
        nacks = tuple(filter(neighbours.retransmission.still_stands, asked))
        return kind(request, state, acks, nacks, recolouring=self._note, brief=True)

    def _plan_status(self) -> None:
        status = self._status()
        if isinstance(status, Hello):
            wait = self._wait(status, GREETING if self._kind is None else USUAL, slowed=False)
        elif isinstance(status, Announce):
            wait = self._wait(status, USUAL if status.acks else NEWS, slowed=False)
        elif status.nacks or (self._kind in (Reply, Beacon) and self._repeat):
            wait = self._wait(status, QUESTION)
        else:
            wait = self._wait(status, USUAL)
        if self.due is None or self._cell.now + wait < self.due:
            self.due = self._cell.now + wait
            self._timer.set(self.due)

    def _release_status(self) -> None:
        """Send the status to all in range, since a neighbour may have missed every hello."""
        self._send_status(To.AIR, self._status(), repeat=self._repeat)
        self.due, self._kind, self._repeat, self._nacks, self._note = None, None, True, (), None
        self._copies = max(0, self._copies - 1)
        self._acks = {cell: (ack, left - 1) for cell, (ack, left) in self._acks.items() if left > 1}
        if self._copies or self._acks:
            self._plan_status()

    # Other messages.

    def _hold(self, to: To | str, message: Message, repeat: bool) -> None:
        key = to, type(message)
        if earlier := self._held.get(key):
            if earlier.message == message:
                return
            earlier.timer.set(None)
        timer = Timer(self._cell, functools.partial(self._release, to, type(message)))
        self._held[key] = _Held(message, repeat, timer)
        # Without receipts a message is sent just once, so answers to one cell are spread widely.
        spread = DIRECT if self._confirms or isinstance(to, To) else USUAL
        timer.set(self._cell.now + self._wait(message, spread, slowed=False))

    def _release(self, to: To | str, kind: type[Message]) -> None:
        held, channel = self._held[to, kind], self._wiring.control_channel
        self._send(to, held.message, repeat=held.repeat or bool(held.sent_as))
        held.sent_as.append(self._cell.sent)
        if channel and self._confirms and isinstance(to, To) and len(held.sent_as) < ANNOUNCEMENTS:
            held.timer.set(self._cell.now + self._wait(held.message, DIRECT))
        elif channel and isinstance(held.message, OfSubtree) and len(held.sent_as) < TRIES:
            queued = time_for_crowd(self._settings, 2 * len(self._held))  # Its siblings go first.
            answered = channel.airtime(held.message) + queued + self._settings.round / 4
            wait = self._wait(held.message, QUESTION * len(held.sent_as))
            held.timer.set(self._cell.now + answered + wait)
        else:
            del self._held[to, kind]

    def confirm(self, packet: Packet) -> None:
        """The protocol passes on each echo and each receipt."""
        sender, message = packet.sender, packet.message
        if not isinstance(message, Receipt):
            self._send(sender, Receipt(packet.seq))
            return
        for key, held in list(self._held.items()):
            if key[0] == sender and message.seq in held.sent_as:
                self._held.pop(key).timer.set(None)
