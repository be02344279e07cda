"""Simulated annealing by messages (Kauffmann et al. 2007; Arshad and Silaghi 2004).

Cells anneal a *trial* plan while their radios stay where they are. Then they vote, and switch only
if the trial is better than the plan on the air, after the price of the switches.

    resting --news, or a neighbour with news--> searching --cold, or calm--> voting
       ^                                                                       |
       +----------------------- the verdict: switch or stay -------------------+

- Searching. Once a round, at a moment of its own, a cell draws its trial channel. The cheaper ones
  are likelier, and ever more so as it cools. It tells its neighbours when it changes its mind.
- Voting. Two neighbours are *partners* if either would move. Each linked group of partners adds up
  its gains (see `parts/voting.py`), so no group's verdict bears on another's.
- News is a cell's own start, a neighbour that has gone, or a *stranger* that has come, gone or
  moved. A stranger is any radio that scans find and that does not talk. Cells with news search for
  a shorter time, together with their neighbours. Everyone else stays as it is.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.messages import Presence
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, Step, To, Traits
from cochannel_agents.core.settings import Settings
from cochannel_agents.parts.discovering import Discovering, Neighbour
from cochannel_agents.parts.scanning import Scanning
from cochannel_agents.parts.voting import LEAST_GAIN, Ballot, Verdict

HOT, COLD = 0.24, 0.05
"""The first and the last temperature, in conflicts."""
RESTLESSNESS, TIRING = 2.0, 0.06
"""A draw is biased against the present trial channel, at first by RESTLESSNESS in log odds. That
falls to 0 as the cell cools. Each change of mind takes off TIRING more, since a change costs bytes
and may go unheard."""
LONGEST_BACK_OFF = 4
"""After a change of mind, a cell waits for up to this many steps before it draws again. Otherwise
neighbours on a slow link would keep moving together."""
GREEDY_STEPS = 12
"""In this many steps at the end of a search, a cell simply takes the cheapest channel."""
CALM_STEPS = 64
"""A search ends early after this many steps in a row with no `troubled` cell around."""
REPAIRS = 4
"""The first search is this many times as long as a *repair*, which is a search after news."""
PROGRESS_STEPS = 64
"""The run is told this often that a search goes on, or it would take the cell for stuck."""
DFS_PRICES = 10
"""A move to a DFS channel costs this many switches, since a real AP must first listen for radar."""
OUT_OF_BAND = 1e6
"""What it costs to stay on a channel that is not permitted."""
MOST_TRIALS = 4
NOISE = 1e-12
"""The noise as a share of the transmitted power, in the model of Qin, Guo and Berry (2005)."""


class Crowding(NamedTuple):
    interference: float
    """The sum of the signals that the cell hears, but for the two strongest, which it avoids."""
    degree: int


class Search(NamedTuple):
    trials: tuple[int, ...]
    """The cell's channel in each trial plan. There are several only for throughput."""
    spreads: bool
    """Whether the cell has news, so that its neighbours are to search too."""
    troubled: bool = True
    """Whether it shares a trial channel with another radio."""
    ballot: Ballot | None = None
    """Present once its trials are final."""


class Stance(NamedTuple):
    """What a cell tells its neighbours."""

    channel: int
    """The one that it transmits on."""
    search: Search | None = None
    verdict: Verdict | None = None
    """The outcome of its latest vote. It is None while the cell searches or votes."""
    crowding: Crowding | None = None
    """It is None unless the objective is throughput."""

    def on(self, trial: int | None) -> int:
        """Its channel in a trial or, with None, in the plan on the air."""
        return self.channel if trial is None or not self.search else self.search.trials[trial]

    @property
    def would_move(self) -> bool:
        return self.search is not None and any(c != self.channel for c in self.search.trials)


class Radio(NamedTuple):
    """A radio in range. A stranger is given the stance of a cell that rests."""

    stance: Stance
    signal: float


class Conflicts:
    """The aim of the fewest conflicts, as one cell sees it among the radios around it."""

    crowding: Crowding | None = None

    def __init__(self, cell: "Anneal", around: Mapping[str, Radio]) -> None:
        self.around = around
        self.meet: Callable[[int, int], float] = cell.settings.conflict
        self.weights = dict.fromkeys(around, 1.0)
        """What it costs to share a channel with each radio."""
        self.channels = [cell.band]
        """For each trial, the channels that the cell may take."""

    def plan(self) -> dict[str, int]:
        """The channels that those radios are on."""
        return {name: radio.stance.channel for name, radio in self.around.items()}

    def costs(self, trial: int | None, channels: Iterable[int]) -> dict[int, float]:
        loads: defaultdict[int, float] = defaultdict(float)
        for radio, weight in self.weights.items():
            loads[self.around[radio].stance.on(trial)] += weight
        return {c: sum(load * self.meet(c, on) for on, load in loads.items()) for c in channels}

    def score(self, mine: Stance, trial: int | None) -> float:
        """The cell's part of a plan's worth. Another voter counts the other half of a conflict."""
        channel, others = mine.on(trial), (radio.stance for radio in self.around.values())
        return -sum(self.meet(channel, s.on(trial)) / (2 if s.search else 1) for s in others)


class Throughput(Conflicts):
    """The aim of the most throughput. A cell's rate is about −log₂ of its interference.

    The search weighs a pair of cells by the signal between them, divided by the crowding of each.
    That is blind to the great rate of a cell that has a channel to itself. So where all hear each
    other, trial n gives each of the n most crowded cells a channel of its own. The vote then
    compares the trials by their rates.
    """

    def __init__(self, cell: "Anneal", around: Mapping[str, Radio]) -> None:
        self.around, self.meet, band = around, cell.settings.overlap, cell.band
        signals = sorted((radio.signal for radio in around.values()), reverse=True) or [1.0]
        self.crowding = mine = Crowding(sum(signals[2:]) or signals[-1], len(around))
        theirs = {name: radio.stance.crowding for name, radio in around.items()}
        self.weights = {}
        for name, (stance, signal) in around.items():
            ends = (each.interference for each in (mine, stance.crowding) if each)
            self.weights[name] = sum(3 * math.log2(1 + signal / at) for at in ends if at > 0)
        clique = cell.trials > 1 and all(c and c.degree == mine.degree for c in theirs.values())
        rank = sum((c, name) > (mine, cell.id) for name, c in theirs.items() if c)
        reserved = (trial * clique for trial in range(cell.trials))
        self.channels = [band[rank : rank + 1] if rank < n else band[n:] for n in reserved]
        # Unless all hear each other, radios out of range add about as much as the faintest heard.
        self._noise = NOISE if clique else signals[-1]

    def score(self, mine: Stance, trial: int | None) -> float:
        channel, others = mine.on(trial), self.around.values()
        heard = sum(signal * self.meet(channel, s.on(trial)) for s, signal in others)
        return -math.log2(heard + self._noise)


class Anneal(Discovering[Stance], traits=Traits(paced=True)):
    """Cells anneal a plan by messages, and switch to it if it beats the one on the air."""

    state_type = Stance
    senses = True
    default_channels = (1, 2, 3, 4)

    @dataclass(frozen=True)
    class Parameters:
        steps: int = 320
        """The rounds of the first search. A repair has a quarter of them."""
        price: float = 0.02
        """The cost of a switch: in conflicts or, for throughput, in Mbit/s per MHz of width."""
        scan: int = 20
        """The rounds between two scans for strangers."""

        def __post_init__(self) -> None:
            within(self, steps=(REPAIRS * GREEDY_STEPS, 5_000), price=(0, 1_000), scan=(1, 10**6))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.band = settings.channels or self.default_channels
        several = settings.objective == "throughput" and settings.spectrum is None
        self.trials = min(len(self.band), MOST_TRIALS) if several else 1
        self._stance: Stance
        self._scanning: Scanning
        self._peers: dict[str, Radio] = {}
        self._planned_for: dict[str, int] = {}  # The radios that its latest search allowed for.
        self._due = 0  # The steps of a search that it has yet to begin.
        self._steps = self._step = self._calm = self._next_draw = 0
        self._changes = 0.0  # This counts changes of mind in this search, averaged over the trials.
        self._discovered, self._online, self._awake, self._settled = False, True, False, False

    # The rule.

    def _begin(self, steps: int, spreads: bool) -> None:
        self._steps = steps
        self._step = self._calm = self._changes = self._next_draw = self._due = 0
        self._search(Search((self._stance.channel,) * self.trials, spreads))

    def _search(self, search: Search) -> None:
        aim = self._aim()
        if self._step >= self._next_draw:
            search = self._redrawn(aim, search)
        if self._step % PROGRESS_STEPS == 0:
            self.note(Fact.PROGRESS, Step())
        self._step += 1
        if self._step >= self._steps or self._calm >= CALM_STEPS:
            search = search._replace(ballot=Ballot(self.random.getrandbits(32)))
            self._planned_for = aim.plan()
        self._say(Stance(self._stance.channel, search, None, aim.crowding))

    def _redrawn(self, aim: Conflicts, search: Search) -> Search:
        """A cell with no trouble around it has no reason to wander."""
        others = (radio.stance.search for radio in aim.around.values())
        near_trouble = search.troubled or any(s and s.troubled and not s.ballot for s in others)
        self._calm = 0 if near_trouble else self._calm + 1
        hot_steps = self._steps - GREEDY_STEPS
        cooled = self._step / hot_steps if near_trouble and self._step < hot_steps else None
        drawn = [self._draw(aim, n, held, cooled) for n, held in enumerate(search.trials)]
        trials, costs = zip(*drawn, strict=True)
        if trials != search.trials:
            self._changes += sum(map(operator.ne, trials, search.trials)) / self.trials
            self._next_draw = self._step + self.random.randint(1, LONGEST_BACK_OFF)
        return search._replace(trials=trials, troubled=any(costs))

    def _draw(
        self, aim: Conflicts, trial: int, held: int, cooled: float | None
    ) -> tuple[int, float]:
        """A channel and its cost: by Boltzmann's distribution while `cooled` goes from 0 to 1,
        and the cheapest with None.
        """
        choices = aim.channels[trial]
        if self.settings.spectrum:  # It may stay on any primary channel of a bonded channel.
            choices = self.settings.choices(self._stance.channel)
        costs = aim.costs(trial, choices)
        priced = {channel: cost + self._price(channel) for channel, cost in costs.items()}
        least = min(priced.values())
        if cooled is not None:
            heat = HOT * (COLD / HOT) ** cooled
            inertia = TIRING * self._changes - RESTLESSNESS * (1 - cooled)
            odds = [math.exp((least - p) / heat + inertia * (c == held)) for c, p in priced.items()]
            (held,) = self.random.choices(list(priced), odds)
        elif priced.get(held) != least:
            held = self.random.choice([c for c in priced if priced[c] == least])
        return held, costs[held]

    def _vote(self, search: Search, ballot: Ballot) -> None:
        aim, mine = self._aim(), self._stance
        partners, searching = {}, False
        for name, (theirs, _) in aim.around.items():
            if theirs.search and theirs.search.ballot is None:
                searching = True
            elif theirs.search and theirs.search.ballot and (mine.would_move or theirs.would_move):
                partners[name] = theirs.search.ballot
        today = aim.score(mine, None) - self._price(mine.channel)
        gains = [aim.score(mine, n) - self._price(c) - today for n, c in enumerate(search.trials)]
        updated = ballot.updated(self.id, partners, None if searching else gains)
        if updated is None:  # Its way to the root is lost, so it stays, and searches again later.
            self._due = self._steps
            self._rest(None)
        elif verdict := updated.verdict():
            self._rest(verdict)
        else:
            self._say(mine._replace(search=search._replace(ballot=updated)))

    def _rest(self, verdict: Verdict | None) -> None:
        channel = self._stance.on(verdict.trial if verdict else None)
        if channel != self._stance.channel:
            self.tune(channel)
        self._say(self._stance._replace(channel=channel, search=None, verdict=verdict))

    def _begin_if_due(self) -> bool:
        """Gives False if there is nothing to do. No search begins beside a vote, which would
        have to wait for it: under churn, that could go on for ever.
        """
        aim, repair = self._aim(), self.parameters.steps // REPAIRS
        searches = [s for radio in aim.around.values() if (s := radio.stance.search)]
        if self._planned_for != aim.plan():
            self._due = self._due or repair
        if self._due:
            steps = self._due
        elif any(each.spreads and each.ballot is None for each in searches):
            steps = repair
        elif self._can_gain_alone(aim):
            steps = GREEDY_STEPS
        else:
            return False
        if not any(each.ballot for each in searches):
            self._begin(steps, spreads=self._due > 0)
        return True

    def _can_gain_alone(self, aim: Conflicts) -> bool:
        """A move that gains throughput for one cell may lose more for others, so it is not made."""
        channel = self._stance.channel
        if isinstance(aim, Throughput):
            return not self.settings.permits(channel)
        costs = aim.costs(None, (channel, *self.band))
        return any(costs[channel] - costs[c] - self._price(c) > LEAST_GAIN for c in self.band)

    def _price(self, channel: int) -> float:
        if channel == self._stance.channel:
            return 0.0 if self.settings.permits(channel) else OUT_OF_BAND
        spectrum = self.settings.spectrum
        price: float = self.parameters.price
        return price * DFS_PRICES if spectrum and spectrum.needs_dfs(channel) else price

    def _aim(self) -> Conflicts:
        heard = self._scanning.heard.values()
        around = {name: Radio(Stance(channel), signal) for name, channel, signal in heard}
        kind = Throughput if self.settings.objective == "throughput" else Conflicts
        return kind(self, around | self._peers)

    def _say(self, stance: Stance) -> None:
        """A change is told twice, since neighbours act on it long before a beacon would come."""
        if stance != self._stance:
            self._stance = stance
            self.share(stance)
            self.set_timer("again", self.now + self.settings.round * self.random.uniform(0, 0.1))

    # Events.

    def on_start(self) -> None:
        self._scanning = Scanning(self, self.parameters.scan * self.settings.round, self._wake)
        self._scanning.scan()
        if (channel := self.present_channel) is None:
            # Cells that start together cannot hear each other yet, but a latecomer can.
            costs = self._aim().costs(None, self.band) if self.life else {}
            channel = min(self.band, key=lambda each: (costs.get(each, 0), self.random.random()))
        self.tune(channel)
        self._stance = Stance(channel)
        self.share(self._stance)

    def on_discovered(self) -> None:
        """Search in full, unless at least half of the neighbours have a plan already."""
        new = sum(each.stance.verdict is None for each in self._peers.values())
        self._due = self.parameters.steps // (1 if new > len(self._peers) / 2 else REPAIRS)
        self._discovered = True
        self._wake()

    def on_neighbour(self, neighbour: Neighbour[Stance]) -> None:
        name, theirs, signal = neighbour
        if theirs is None or (theirs.search and len(theirs.search.trials) != self.trials):
            return  # It runs with other settings, so it is a stranger.
        self._peers[name] = Radio(theirs, signal)
        self._planned_for[name] = theirs.channel  # A cell that talks spreads its own news.
        ballot = self._stance.search and self._stance.search.ballot
        if ballot and theirs.verdict and theirs.verdict.root == ballot.root:
            self._rest(theirs.verdict)
        self._wake()

    def on_neighbour_gone(self, neighbour: Neighbour[Stance]) -> None:
        """If it is only cut off, the scan finds it again, as a stranger."""
        gone = self._peers.pop(neighbour.id, None)
        self._scanning.forget(neighbour.id)
        self._scanning.scan()
        if gone and gone.stance.would_move and self._stance.search:
            # This search has counted on a move that will not be made.
            self._due = self._due or self.parameters.steps // REPAIRS
        self._wake()

    def on_link(self, up: bool) -> None:
        self._online = up
        self._wake()

    def on_timer(self, name: str) -> None:
        if name == "again":
            self.send(To.NEIGHBOURS, Presence(0, self._stance), repeat=True)
            return
        self._awake, search = self._online, self._stance.search
        if not self._online:
            return
        if search is None:
            self._awake = self._begin_if_due()
        elif search.ballot is None:
            self._search(search)
        else:
            self._vote(search, search.ballot)
        if self._awake:
            self.set_timer("step", self.now + self.settings.round)
        if (settled := not self._awake) != self._settled:
            self._settled = settled
            self.settle(settled)

    def _wake(self) -> None:
        """Neighbours must seldom step at once, so each has a random moment in the round."""
        if self._discovered and not self._awake:
            self._awake = True
            self.set_timer("step", self.now + self.settings.round * self.random.random())
