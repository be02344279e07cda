"""Whether a network has settled, followed event by event."""

import heapq
import math
from collections import Counter, defaultdict

from cochannel.measure.record import Event
from cochannel.measure.verifier import opponents
from cochannel.networks import Network
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import MAX_BEACON_GAP
from cochannel_agents.core.spectrum import split

MAX_STEPS = 100
"""A cell that claims more steps than these after the last fault is going round in circles."""
TELLING = frozenset({Fact.POWER, Fact.TUNED, Fact.SETTLED, Fact.PROGRESS})
"""No other fact bears on settling, or on when a run ends."""


class Settling:
    """Settled: no cell that is on still negotiates and, if `exclusive`, no neighbours collide."""

    def __init__(self, network: Network, exclusive: bool) -> None:
        self.since: float | None = 0.0
        """When it last became settled. None while it is not."""
        self.lives: dict[int, int] = {}
        """The life of each cell that is on, by index."""
        self.negotiating: set[int] = set()
        self.channels: list[tuple[int, ...]] = [()] * len(network.cells)
        for cell in map(network.index.__getitem__, network.fixed):
            self.channels[cell] = (network.cells[cell].channel or 0,)
        self.conflicts = 0
        self.silent: set[int] = set()
        """Those that are on and need a channel, but have none."""
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        self._network = network
        self._exclusive = exclusive

    @property
    def outstanding(self) -> int:
        return len(self.negotiating) + self.conflicts

    def take(self, event: Event) -> None:
        time, cell, life, fact, value = event
        index = self._network.index.get(cell)
        if index is None:
            return
        if fact is Fact.POWER and value:
            self.lives[index] = life
            self.negotiating.add(index)
            self._tune(index, ())
        elif self.lives.get(index) != life:
            return
        elif fact is Fact.TUNED:
            self._tune(index, value)
        elif fact is Fact.POWER:
            del self.lives[index]
            self.negotiating.discard(index)
            self._tune(index, ())
        elif fact is Fact.SETTLED:
            (self.negotiating.discard if value else self.negotiating.add)(index)
        if self.negotiating or self.conflicts:
            self.since = None
        elif self.since is None:
            self.since = time

    @property
    def in_use(self) -> list[int]:
        """The channels that some cell transmits on. Only if `exclusive`."""
        used = [channel for channel, users in self._users.items() if users]
        return sorted({split(each)[0] for each in used}) if self._network.spectrum else used

    def stuck(self) -> list[str]:
        """The cells that keep it from being settled."""
        return [
            cell
            for index, cell in enumerate(self._network.ids)
            if cell not in self._network.fixed
            if index in self.negotiating or (self._exclusive and self._conflicts_of(index))
        ]

    def _tune(self, index: int, channels: tuple[int, ...]) -> None:
        if channels or index not in self.lives or not self._network.cells[index].demand:
            self.silent.discard(index)
        else:
            self.silent.add(index)
        if not self._exclusive:
            self.channels[index] = tuple(sorted(channels))
            return
        if self.conflicts:
            self.conflicts -= self._conflicts_of(index)
        for channel in self.channels[index]:
            self._users[channel].discard(index)
        self.channels[index] = tuple(sorted(channels))
        near = self._network.neighbours[index]
        suspect = bool(self._network.features) or self._network.wifi
        for channel in channels:
            suspect = suspect or not self._users[channel].isdisjoint(near)
            self._users[channel].add(index)
        if suspect:
            self.conflicts += self._conflicts_of(index)

    def _conflicts_of(self, index: int) -> int:
        return len(opponents(self._network, self.channels, index, weighted=False))


class Ending:
    """When a run with no set duration ends: once it stays settled, or stops getting anywhere.

    After a fault, a cell may be silent only until a beacon shows that a neighbour is back. With
    `lingers`, a run that has a silent cell waits for that. It also waits for the steps of healing
    that agents foresee, and `lag` longer for word of the next.
    """

    def __init__(
        self,
        settling: Settling,
        last_fault: float,
        hold: float,
        patience: float,
        lingers: bool,
        lag: float = 0.0,
    ) -> None:
        self.settling = settling
        self._lingers = lingers
        self._last_fault = last_fault
        self._hold = hold
        self._patience = patience
        self._fewest = math.inf
        self._progress_at = last_fault
        self._steps: Counter[str] = Counter()
        self._step_ends: dict[str, float] = {}  # What a cell foresees until then is the same step.
        self._lag = lag
        self._foreseen: dict[str, float] = {}
        self._latest: list[tuple[float, str]] = []  # A heap of those, negated, and of stale ones.

    def take(self, event: Event) -> None:
        before = self.settling.outstanding
        self.settling.take(event)
        left = self.settling.outstanding
        healed_in_ms, misses_neighbour = event.value if event.fact is Fact.PROGRESS else (0, False)
        if healed_in_ms and self._steps[event.cell] <= MAX_STEPS:
            due = event.time + healed_in_ms / 1000
            if misses_neighbour:
                since = max(event.time, self._last_fault)
                due = max(due, since + 2 * min(since, MAX_BEACON_GAP))
            self._foreseen[event.cell] = due
            heapq.heappush(self._latest, (-due, event.cell))
        elif event.fact is Fact.POWER:
            self._foreseen.pop(event.cell, None)
        if event.time >= self._last_fault and left < min(before, self._fewest):
            self._fewest, self._progress_at = left, event.time
        elif event.time >= self._last_fault and event.fact is Fact.PROGRESS:
            if not healed_in_ms:
                self._steps[event.cell] += 1
            elif event.time >= self._step_ends.get(event.cell, 0.0):
                self._steps[event.cell] += 1
                self._step_ends[event.cell] = event.time + healed_in_ms / 1000
            if self._steps[event.cell] <= MAX_STEPS:
                self._progress_at = event.time

    @property
    def circling(self) -> bool:
        """Whether some cell has taken so many steps that the run does not wait for its next."""
        return any(steps > MAX_STEPS for steps in self._steps.values())

    @property
    def time(self) -> float:
        latest = self._latest
        while latest and self._foreseen.get(latest[0][1]) != -latest[0][0]:
            heapq.heappop(latest)
        return max(self._unhealed, self._lag - latest[0][0]) if latest else self._unhealed

    @property
    def _unhealed(self) -> float:
        if self.settling.since is not None:
            since = max(self.settling.since, self._last_fault)
            waits = self._lingers and bool(self.settling.silent)
            return since + max(self._hold, _five_beacons(since) * waits)
        return self._progress_at + max(self._patience, _five_beacons(self._progress_at))


def _five_beacons(time: float) -> float:
    """Their gaps are no longer than the run is old."""
    return 5 * min(time, MAX_BEACON_GAP)
