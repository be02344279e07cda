"""Beacons, which repair lost messages and find late neighbours.

A cell beacons for ever, at gaps that double up to a minute. This is Trickle (RFC 6206) without
suppression, since each cell must be heard itself. While a cell waits for a neighbour, the gaps stay
short, and each beacon carries a negative acknowledgement (a nack) of that neighbour. A neighbour
that does not answer for long is given up as lost, and the cell goes on without it.

Fast retransmit is for protocols whose cells wait for each other in chains, along which a whole gap
for each missed message would add up. A cell that has seen a message go missing then asks twice a
round while it waits. The longer it waits with no news, the more seldom it asks, down to the usual
pace. With no loss it sends nothing extra.

On a shared control channel, questions would crowd out the answers, and `pacing` repeats news
unasked. So there a cell asks often only for acknowledgements, and seldom for news.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic

from cochannel_agents.core.messages import Beacon, Hello, Nack, Reply, State, Status
from cochannel_agents.core.protocol import Timer, To, ignore
from cochannel_agents.core.settings import MAX_BEACON_GAP
from cochannel_agents.parts.healing import HURRY
from cochannel_agents.parts.pacing import QUIET_ROUNDS

if TYPE_CHECKING:
    from cochannel_agents.parts.neighbours import Neighbour, Neighbours

ASKS, ASKS_UNDER_LOSS = 6, 24
"""With fast retransmit, a neighbour is given up after no fewer than ASKS questions. At 30% loss
each way, ASKS_UNDER_LOSS in a row go unanswered once in ten million times."""
UNHEARD_ROUNDS = 7
"""A living neighbour that waits, or has been asked, is heard again within this many rounds."""
BACK_OFF = 1 / 6
"""The gap between questions, as a share of the time for which nothing has moved."""
FEW = 2
"""On a shared channel, a cell that waits for more neighbours than this asks for no news."""
NEWS_ROUNDS = 2
"""On a shared channel, questions for news are this many rounds apart for each awaited neighbour."""


def _never(_: object) -> bool:
    return False


class Retransmission(Generic[State]):
    """`Neighbours` makes one, and passes its events on."""

    def __init__(self, neighbours: "Neighbours[State]", fast: bool) -> None:
        self.awaited: dict[str, Neighbour[State]] = {}
        self.sought: tuple[str, ...] = ()
        """Lost neighbours that the cell cannot do without, and so keeps asking for."""
        self.idle = True
        """While this holds, no message can make the cell wait, so `update` need not be called."""

        # The protocol, or another part, may replace these.
        self.awaits: Callable[[Neighbour[State]], bool] = _never
        """Whether the cell cannot go on until it hears more from that neighbour."""
        self.on_lost: Callable[[], None] = ignore
        """Is called when awaited neighbours have been given up."""
        self.is_patient: Callable[[], bool] = lambda: False
        """On a shared channel: whether what the cell waits for will be sent until it arrives."""
        self.gives_up = True
        self.two_way = False
        """Whether a neighbour must show that it hears this cell. Otherwise it need only be heard.

        If so, a neighbour that is heard but cannot hear this cell is given up, and stays lost.
        """
        self.patience: float | None = None
        """With fast retransmit: give up after this many rounds, if links lose nothing."""
        self.longest_gap_rounds = math.inf

        self._neighbours, self._cell, self._fast = neighbours, neighbours.cell, fast
        self._gap = self._beacon_at = 0.0
        self._waiting_since = 0.0
        self._beacon_timer = Timer(self._cell, self._beacon)
        # The rest is for fast retransmit.
        self._moved_at = 0.0  # When the set of awaited neighbours last changed.
        self._before_wait: tuple[float, float] | None = None  # `end_wait` restores this pace.
        self._latecomers: set[str] = set()  # They may not have heard this cell yet.
        self._heard_again: set[str] = set()  # Lost neighbours that have yet to answer.
        self._skipped: set[tuple[str, int]] = set()  # Messages that are lost, or only overtaken.
        self._skipped_timer = Timer(self._cell, self._confirm_loss)
        self._lossy_until = -math.inf

    # Waiting.

    def begin_wait(self) -> None:
        """Call this when a change in the cell's own state may have changed what `awaits` gives."""
        self._moved_at = self._waiting_since = self._cell.now
        self.idle = False
        for neighbour in self._neighbours:
            self.update(neighbour)
        self.restart_beacons()

    def update(self, neighbour: "Neighbour[State]") -> None:
        """Ask `awaits` about this neighbour again."""
        if not neighbour.lost and self.awaits(neighbour):
            changed = neighbour.id not in self.awaited
            self.awaited[neighbour.id] = neighbour
        else:
            changed = self.awaited.pop(neighbour.id, None) is not None
        if changed and self._fast:
            self._moved_at = now = self._cell.now
            if now < self._lossy_until or (self._gap and self._gap > self._usual_gap):
                self._hurry()
        if self._latecomers and neighbour.id in self._latecomers and neighbour.acked_request >= 0:
            self._latecomers.remove(neighbour.id)
            self.end_wait()

    def end_wait(self) -> None:
        """After a wait that needed no beacon, go back to the slow beacons of before."""
        still_waits = self.awaited or self.sought or self._latecomers
        if self._before_wait and not (still_waits or self.lossy):
            (self._gap, self._beacon_at), self._before_wait = self._before_wait, None
            self._beacon_timer.set(self._beacon_at)

    def rest(self) -> None:
        """Call this when `awaits` will be false for every neighbour until the next `begin_wait`."""
        self.idle = not (self.awaited or self._latecomers)

    def on_link(self, up: bool) -> None:
        for neighbour in self._neighbours:
            neighbour.asked = 0
        if up and self._neighbours.discovered:
            self._waiting_since = self._cell.now
            self.restart_beacons()
        self._before_wait = None

    def on_latecomer(self, cell: str) -> None:
        if self._fast:
            self._latecomers.add(cell)
            self.idle = False
        self.shorten_gap()

    def ask_again(self, neighbour: "Neighbour[State]") -> None:
        """A lost neighbour is heard. Every beacon names it from now on, until it answers."""
        if neighbour.id not in self._heard_again:
            self._heard_again.add(neighbour.id)
            self.shorten_gap()
            self._before_wait = None

    # Beacons.

    def restart_beacons(self) -> None:
        """Go back to the shortest gap."""
        if self._fast and self._gap > self._usual_gap:
            self._before_wait = self._gap, self._beacon_at
        self._beacon_within(self.asking_gap())

    def shorten_gap(self) -> None:
        """Restart the beacons, unless they are frequent already."""
        if self._gap > self._usual_gap:
            self.restart_beacons()

    def asking_gap(self) -> float:
        """The longest time between two beacons of a cell that waits."""
        if self._neighbours.pacer and self.awaited:
            return self._paced_gap()
        lossy, round_ = self.lossy, self._neighbours.settings.round
        if self._absence and any(
            self._seems_dead(n, UNHEARD_ROUNDS) for n in self.awaited.values()
        ):
            return round_ * 2 / 3
        unanswered = self.awaited and (lossy or any(n.asked for n in self.awaited.values()))
        if not (unanswered and self._has_room):
            return self._usual_gap
        least = round_ / 2 if lossy else round_
        return min(self._usual_gap, max(least, BACK_OFF * (self._cell.now - self._moved_at)))

    def _paced_gap(self) -> float:
        neighbours, now = self._neighbours, self._cell.now
        round_, backed_off = neighbours.settings.round, BACK_OFF * (now - self._moved_at)
        if self.is_patient():
            gap = math.inf
        elif any(map(self._lacks_ack, self.awaited.values())):
            quiet_for = neighbours.requested_at + QUIET_ROUNDS * round_ - now
            gap = max(round_ / 2, backed_off / 3, quiet_for)
        else:
            gap = max(NEWS_ROUNDS * round_ * len(self.awaited), 2 * backed_off)
        return min(gap, 2 * self._usual_gap)

    def still_stands(self, nack: Nack) -> bool:
        """Whether a question that was held back has yet to be answered."""
        neighbour = self._neighbours.known.get(nack.cell)
        if neighbour is None or neighbour.lost:
            return True
        quiet = self._unanswered_for(neighbour) > self._neighbours.timing.retry
        return nack.cell in self.awaited and (nack.seen > 0 or quiet or self._lacks_ack(neighbour))

    def _lacks_ack(self, neighbour: "Neighbour[State]") -> bool:
        """On a shared channel, the request of discovery counts only if neighbours say `Ready`."""
        neighbours = self._neighbours
        counts = not neighbours.pacer or neighbours.says_ready or neighbours.has_claimed
        return counts and neighbour.acked_request != neighbours.request

    @property
    def _usual_gap(self) -> float:
        return 2 * self._neighbours.timing.retry

    def _beacon_within(self, gap: float) -> None:
        self._gap = gap
        self._beacon_at = self._cell.now + gap * self._neighbours.random.uniform(0.5, 1)
        self._beacon_timer.set(self._beacon_at)

    def _beacon(self) -> None:
        neighbours = self._neighbours
        if neighbours.detector:
            neighbours.detector.suspect_overdue()
        if neighbours.puts_off(self._beacon_timer):
            return
        self._before_wait = None
        self._latecomers.clear()
        if neighbours.online:
            if self.awaited and self.gives_up:
                self._give_up_on_silent()
            if self._heard_again:
                self._heard_again &= {n.id for n in neighbours if n.lost}
            lost = dict.fromkeys([*self.sought, *sorted(self._heard_again)])
            nacks = (*map(self._nack, self.awaited.values()), *(Nack(cell, 0) for cell in lost))
            if neighbours.pacer and len(nacks) > FEW:
                nacks = tuple(nack for nack in nacks if not nack.seen)
            beacon = Beacon(neighbours.request, neighbours.own_state, (), nacks)
            needless = neighbours.pacer and self.awaited and not nacks
            if not needless or self._gap >= self._usual_gap:
                neighbours.send(To.AIR, beacon, repeat=True)
        longest = self.asking_gap() if self.awaited or self.sought else MAX_BEACON_GAP
        longest = min(longest, self.longest_gap_rounds * neighbours.timing.round)
        self._beacon_within(min(2 * self._gap, longest))

    def _nack(self, neighbour: "Neighbour[State]") -> Nack:
        """Ask for news. A neighbour that has long been quiet must answer anyway, to show it lives.

        A neighbour that is waiting too beacons at least every two retry gaps. So with fast
        retransmit, three gaps are long.
        """
        timing = self._neighbours.timing
        long = 3 * timing.retry if self._fast and not self._neighbours.pacer else timing.silence / 4
        unacked = self._lacks_ack(neighbour)
        unheard_for = self._cell.now - max(neighbour.heard_at, self._waiting_since)
        too_long = long if self._absence else timing.silence / 2
        overdue = unheard_for > long or self._unanswered_for(neighbour) > too_long
        if overdue or unacked or neighbour.asked or not neighbour.seq:
            neighbour.asked += self._fast
            return Nack(neighbour.id, 0)
        return Nack(neighbour.id, neighbour.seq)

    # Giving up.

    def _give_up_on_silent(self) -> None:
        silent = list(filter(self._asked_in_vain, self.awaited.values()))
        for neighbour in silent:
            if self._neighbours.detector:
                self._neighbours.detector.suspect(neighbour.id)
            neighbour.lost = True
            del self.awaited[neighbour.id]
        if silent:
            self.on_lost()

    def _asked_in_vain(self, neighbour: "Neighbour[State]") -> bool:
        """Going on without a neighbour is safe at any time, but costs channels.

        So only a cell that heals, and can win them back, does it early. Questions are counted as
        well as time, since a cell that was frozen has asked none.
        """
        if self._fast and neighbour.asked < ASKS:
            return False
        if self._seems_dead(neighbour, self.patience or math.inf):
            return True
        if self._absence >= HURRY and neighbour.asked >= ASKS_UNDER_LOSS / 2:
            return True
        sure = not self.lossy or neighbour.asked >= ASKS_UNDER_LOSS
        if self._fast and self.patience and sure and self._has_room:
            return (
                self._unanswered_for(neighbour) >= self.patience * self._neighbours.settings.round
            )
        answered_at = max(neighbour.answered_at, self._waiting_since)
        return answered_at < self._cell.now - self._neighbours.timing.silence

    def _seems_dead(self, neighbour: "Neighbour[State]", rounds: float) -> bool:
        """Whether a neighbour was asked, and has not been heard at all for this many rounds.

        It holds only for a `two_way` cell that is off the air, on a slow channel that is not
        shared. Such a cell asks seldom, and would otherwise give up too late.
        """
        if not neighbour.asked or self._has_room or self._neighbours.pacer or not self._absence:
            return False
        return self._cell.now - neighbour.heard_at >= rounds * self._neighbours.timing.round

    def _unanswered_for(self, neighbour: "Neighbour[State]") -> float:
        return self._cell.now - max(neighbour.answered_at, self._waiting_since)

    @property
    def _absence(self) -> float:
        """With `two_way`, the cell's time off the air as a share of `forget_after`. Otherwise 0."""
        detector = self._neighbours.detector
        return detector.absence if detector and self.two_way else 0.0

    # Noticing loss, for fast retransmit.

    def on_gap(self, neighbour: "Neighbour[State]", seq: int, status: Status[State]) -> None:
        """A message is not the one after the neighbour's latest, and is about to be taken in."""
        if seq <= neighbour.seq:
            self._skipped.discard((neighbour.id, seq))
        elif self._fast and self._shows_loss(neighbour, status):
            if self.lossy:
                self._lossy_until = self._cell.now + MAX_BEACON_GAP
                return
            if not self._skipped:
                self._skipped_timer.set(self._cell.now + self._neighbours.settings.round / 2)
            self._skipped.add((neighbour.id, seq - 1))

    def _shows_loss(self, neighbour: "Neighbour[State]", status: Status[State]) -> bool:
        """Skipped numbers are no loss if they were sent before our start, or to one other cell."""
        if not neighbour.seq:
            return neighbour.life >= self._neighbours.life
        repairs = isinstance(status, Beacon | Reply) and status.state != neighbour.state
        return not self._cell.direct or repairs or neighbour.asked > 1 or isinstance(status, Hello)

    def _confirm_loss(self) -> None:
        if self._skipped:
            self._skipped.clear()
            self._lossy_until = self._cell.now + MAX_BEACON_GAP
            self._hurry()

    def _hurry(self) -> None:
        if self.awaited and self._gap > 1.5 * self.asking_gap():
            self.restart_beacons()

    @property
    def lossy(self) -> bool:
        """Whether a message has gone missing within the last minute."""
        return self._cell.now < self._lossy_until

    @property
    def _has_room(self) -> bool:
        """Whether the channel is fast enough that more questions would not delay the answers."""
        settings = self._neighbours.settings
        return settings.time_to_hear(len(self._neighbours)) <= settings.round / 8
