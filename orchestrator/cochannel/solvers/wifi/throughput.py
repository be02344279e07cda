"""The most throughput, by moving one AP at a time."""

import heapq
import math
from random import Random

import numpy as np

from cochannel.air.gains import Floats, Gains
from cochannel.air.shannon import Receivers
from cochannel.solvers.budget import Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.throughput.moves import CALL_SECONDS, PAIR_SECONDS
from cochannel.solvers.wifi.annealing import descend
from cochannel.solvers.wifi.choices import Choices, Picks
from cochannel.solvers.wifi.gain import Point, gain_rows, steps_to
from cochannel.solvers.wifi.throughput_annealing import Annealer

_WORTHWHILE = 1e-6
_MATRIX_CELLS = 2_500
_KICKS = 25
"""For each AP."""
_NEAREST = 8
_PLAN_ROUNDS, _POINT_ROUNDS = 32, 4
"""Of annealing. Many short rounds find better plans than a long one."""


class Rates:
    """Follows every cell's interference as APs move."""

    def __init__(self, choices: Choices) -> None:
        network = choices.network
        self.choices, self._gains = choices, Gains(network)
        self._receivers = Receivers(self._gains, choices.channels)
        overlap = self._receivers.overlap
        self._overlap = np.eye(len(choices.channels)) if overlap is None else overlap
        self._signals = self._gains.powers * self._gains.own
        self._cells = np.arange(len(network.cells))
        self._own = np.zeros(len(self._cells))
        self._own[[network.index[cell] for cell in network.own]] = 1
        self._rows: dict[int, tuple[Floats, Floats]] = {}
        self._on, self._heard = choices.everyone, np.zeros(0)

    @property
    def picks(self) -> Picks:
        return self._on[self.choices.free]

    @property
    def value(self) -> float:
        return float(self._receivers.rates(self._on, self._heard, self._signals) @ self._own)

    def total(self, picks: Picks) -> float:
        """Start afresh from this plan."""
        self._on = self.choices.with_fixed(picks)
        self._heard = self._receivers.interference(self._cells, self._on, self._gains.powers)
        return self.value

    def bound(self) -> float:
        """Each AP on its best channel, with only the fixed cells to disturb it."""
        choices, receivers, gains = self.choices, self._receivers, self._gains
        fixed = np.setdiff1d(self._cells, choices.free)
        places, best = np.arange(len(choices.channels)), []
        for cell, allowed in zip(choices.free, choices.allowed, strict=True):
            row = gains.to_clients(self._cells[cell, None], fixed)[0] if len(fixed) else fixed
            heard = self._overlap[:, choices.everyone[fixed]] @ (row * gains.powers[fixed])
            best.append(receivers.rates(places, heard, self._signals[cell])[allowed].max())
        return math.fsum(best)

    def rows(self, ap: int) -> tuple[Floats, Floats]:
        """On a shared channel: its interference at each cell's client, and theirs at its own."""
        cell, gains = self.choices.free[ap], self._gains
        if (rows := self._rows.get(cell)) is None:
            own = self._cells[cell, None]
            inward = gains.to_clients(own, self._cells)[0]
            rows = inward, inward
            if not gains.network.has_usual_radios:
                outward = inward if gains.symmetric else gains.to_clients(self._cells, own)[:, 0]
                rows = outward * gains.powers[cell], inward * gains.powers
            if len(self._cells) <= _MATRIX_CELLS:
                self._rows[cell] = rows
        return rows

    def worth(self, ap: int, places: Picks, budget: Budget) -> Floats:
        """What the total would gain if the AP moved to each."""
        cell, (caused, suffered), rates = (
            self.choices.free[ap],
            self.rows(ap),
            self._receivers.rates,
        )
        budget.spend(CALL_SECONDS + len(caused) * (1 + len(places)) * PAIR_SECONDS / 2)
        on, overlap, both = self._on, self._overlap, np.append(places, self._on[cell])
        without = np.maximum(self._heard - caused * overlap[on, on[cell]], 0)
        others = rates(on, without + caused * overlap[:, both][on].T, self._signals)
        heard = overlap[both] @ np.bincount(on, suffered, len(overlap))
        others[:, cell] = rates(both, heard, self._signals[cell])
        totals = others @ self._own
        return np.asarray(totals[:-1] - totals[-1])

    def move(self, ap: int, place: int) -> None:
        cell, (caused, suffered), overlap = self.choices.free[ap], self.rows(ap), self._overlap
        on = self._on
        self._heard = np.maximum(
            self._heard + caused * (overlap[on, place] - overlap[on, on[cell]]), 0
        )
        on[cell] = place
        self._heard[cell] = overlap[place, on] @ suffered

    def best_move(self, ap: int, budget: Budget) -> tuple[float, int]:
        places = np.flatnonzero(self.choices.allowed[ap])
        worth = self.worth(ap, places, budget)
        return float(worth.max()), int(places[worth.argmax()])

    def polished(self, picks: Picks, budget: Budget) -> Picks:
        """With more throughput, from moves that add no conflict, change or second-best channel."""
        choices, picks = self.choices, picks.copy()
        if budget.left < len(self._cells) ** 2 * PAIR_SECONDS:
            return picks
        self.total(picks)
        table, again = choices.table(picks), True
        while again and budget.left > 0:
            again = False
            for ap in np.flatnonzero(picks != choices.present).tolist():
                worse = choices.second_best[ap] > choices.second_best[ap, picks[ap]]
                fine = choices.allowed[ap] & ~worse & (table[ap] <= table[ap, picks[ap]])
                places = np.flatnonzero(fine)
                if len(places) < 2 or budget.left <= 0:
                    continue
                worth = self.worth(ap, places, budget)
                if worth.max() > _WORTHWHILE:
                    new, again = int(places[worth.argmax()]), True
                    table[choices.near[ap]] += choices.clash[new] - choices.clash[picks[ap]]
                    picks[ap] = new
                    self.move(ap, new)
        return picks

    def off_second_best(self, budget: Budget) -> None:
        """Move APs off second-best channels where that costs no throughput."""
        choices = self.choices
        for ap in np.flatnonzero(choices.onto_second_best(self.picks)).tolist():
            places = np.flatnonzero(choices.allowed[ap] & ~choices.second_best[ap])
            if len(places) and budget.left > 0:
                worth = self.worth(ap, places, budget)
                if worth.max() > -_WORTHWHILE:
                    self.move(ap, int(places[worth.argmax()]))

    def climb(self, most: int, budget: Budget) -> None:
        """The move that was worth most when last looked at is tried first."""
        choices, again = self.choices, True
        while again and budget.left > 0:
            again, ranking = False, budget.share(0.5)
            aps = (ap for ap in range(len(choices)) if ranking.left > 0 and self._may(ap, most))
            queue = sorted((-self.best_move(ap, ranking)[0], ap) for ap in aps)
            while queue and queue[0][0] < -_WORTHWHILE and budget.left > 0:
                ap = heapq.heappop(queue)[1]
                if not self._may(ap, most):
                    continue
                worth, place = self.best_move(ap, budget)
                if queue and _WORTHWHILE < worth < -queue[0][0]:
                    heapq.heappush(queue, (-worth, ap))
                elif worth > _WORTHWHILE:
                    self.move(ap, place)
                    again = True

    def kick(self, most: int, budget: Budget, random: Random) -> None:
        """Move an AP at random and let the nearest answer. Undo it all unless the total gains."""
        choices, before = self.choices, (self._on.copy(), self._heard.copy())
        value, ap = self.value, random.randrange(len(choices))
        if not self._may(ap, most):
            if not len(moved := np.flatnonzero(choices.moved(self.picks))):
                return
            back = int(random.choice(moved.tolist()))
            self.move(back, choices.present[back])
        self.move(ap, random.choice(np.flatnonzero(choices.allowed[ap]).tolist()))
        nearest = np.argsort(-self.rows(ap)[0][choices.free], kind="stable")[:_NEAREST]
        for other in [*nearest.tolist(), ap]:
            if self._may(other, most) and (best := self.best_move(other, budget))[0] > _WORTHWHILE:
                self.move(other, best[1])
        if self.value <= value + _WORTHWHILE:
            self._on, self._heard = before

    def anneal(self, annealer: Annealer, most: int, rounds: int, budget: Budget) -> None:
        """Climb on from the best that any round finds, if that gains."""
        value, best, annealing = self.value, self.picks, budget.share(0.8)
        for _ in range(rounds):
            if annealing.left <= 0:
                break
            found = annealer.anneal(best, most, annealing)
            if self.total(found) > value + _WORTHWHILE:
                value, best = self.value, found
        self.total(best)
        self.climb(most, budget)

    def _may(self, ap: int, most: int) -> bool:
        choices = self.choices
        if most >= len(choices) or self._on[choices.free[ap]] != choices.present[ap]:
            return True
        return int(choices.moved(self.picks).sum()) < most


def auto(planning: Planning) -> None:
    assert planning.channels is not None
    limit, budget = planning.tuning.max_changes, planning.budget
    choices = Choices(
        planning.network, planning.channels, limit is not None, planning.tuning.own_widths
    )
    rates, most = Rates(choices), len(choices) if limit is None else limit
    best = choices.first()

    def offer(picks: Picks | None) -> None:
        nonlocal best
        if picks is not None and choices.score(picks)[1] <= most:
            value = rates.total(picks)
            fewer = choices.score(picks)[2] < choices.score(best)[2]
            margin = -_WORTHWHILE if fewer else _WORTHWHILE
            if planning.best is None or value > planning.value + margin:
                best = picks
                planning.keep(choices.plan(picks), value)
            if math.isclose(planning.bound, planning.value, rel_tol=1e-9):
                planning.bound = planning.value

    planning.bound = rates.bound()
    offer(best)
    if not len(choices):
        planning.bound = planning.value
        return
    offer(choices.picks_of(planning.start))
    searching = budget.share(0.7)
    for start in (best, descend(choices, best, most, budget.share(0.1))):
        rates.total(start)
        rates.climb(most, searching.share(0.7))
        offer(rates.picks)
    rates.total(best)
    if planning.value < planning.bound and (annealer := _annealer(planning, choices)):
        rates.anneal(annealer, most, _PLAN_ROUNDS, searching.share(0.9))
    for _ in range(_KICKS * len(choices) if planning.value < planning.bound else 0):
        if not searching.spend(CALL_SECONDS):
            break
        rates.kick(most, searching, planning.random)
    offer(rates.picks)
    if choices.onto_second_best(best).any():
        rates.total(best)
        rates.off_second_best(budget.share(0.5))
        offer(rates.picks)
    if planning.tuning.curve and planning.network.has_present:
        planning.details["gain_by_changes"] = _gains(planning, best)


def _annealer(planning: Planning, choices: Choices) -> Annealer | None:
    """Only for directed signals, such as scans give. Other networks keep their released plans."""
    wanted = planning.network.ways and planning.budget.left > 0
    return Annealer(choices, planning.random, planning.budget) if wanted else None


def _gains(planning: Planning, final: Picks) -> list[dict[str, object]]:
    choices = Choices(planning.network, planning.channels or (), True, planning.tuning.own_widths)
    rates, changes = Rates(choices), choices.score(final)[1]
    rates.total(choices.first())
    points, limits, budget = [], steps_to(changes), planning.budget.share(0.8)
    annealer = _annealer(planning, choices)
    for done, most in enumerate(limits):
        share = budget.share(min(1, 2 / (len(limits) - done)))
        rates.climb(most, share)
        if share.left > 0 or not most:  # A search that was cut short would understate the gain.
            if annealer and most > 1:
                rates.anneal(annealer, most, _POINT_ROUNDS, share.share(0.5))
            points.append(Point(most, rates.picks, False))
    return gain_rows(choices, [*points, Point(changes, final, planning.value == planning.bound)])
