"""Our best method: a quick plan, then local search and CP-SAT in turns until the bound is met."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count as counting
from typing import TYPE_CHECKING

from cochannel.networks.model import Cell, Network
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.colouring import count
from cochannel.solvers.colouring.search import colour
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import (
    ENDLESS,
    Plan,
    Problem,
    between,
    channels_in,
    lowest,
    mask_of,
    used,
)
from cochannel.solvers.spacing import exact
from cochannel.solvers.spacing.chain import chain_plan
from cochannel.solvers.spacing.hedge_cog import greedy_plan
from cochannel.solvers.spacing.partial_plan import Board, has_time, packed

if TYPE_CHECKING:
    from cochannel.solvers.spacing.ejection import Ejection

_LOADING_SECONDS = 1.5
"""With less time than this, the compiled search is not loaded."""
_TRY_SECONDS = 0.02
_FIRST_TURN = 0.3
_TURN_SECONDS = 1e-3
_MAX_COLOURS = 2000
"""The most that are spaced as a problem of their own, which has a gap for each pair."""
_SOLVER_SHARE = 0.3
_LAYOUT_SECONDS = 1.0

Improver = Callable[["Ejection", Budget], None]


def auto(planning: Planning) -> None:
    if planning.given is None and not planning.network.features and _is_colouring(planning):
        colour(count.auto, planning)
        return
    for plan in quick_plans(planning):
        planning.offer(plan)
    planning.find_bounds()
    if planning.objective == "count" and not planning.done:
        _colour_first(planning)
    improver = _Narrowing(planning) if planning.objective == "span" else _Thinning(planning)
    take_turns(planning, improver.improve, planning.offer)


def _is_colouring(planning: Planning) -> bool:
    band = planning.channels
    return planning.objective == "count" or band is None or max(band) - min(band) < len(band)


def quick_plans(planning: Planning) -> Iterator[Plan]:
    problem, budget, start = planning.problem, planning.budget, planning.start
    if start is not None and problem.admits(start):
        yield start
    if not has_time(problem, budget):
        return
    board = Board(problem)
    if board.fill(problem.hardest_first):
        yield board.plan
    one_pass = 10 * problem.size * STEP
    if not budget.spend(one_pass / 2) or budget.left < 10 * one_pass:
        return
    if planning.objective == "count":
        plan = greedy_plan(problem, 0.0, budget.part(2 * one_pass))
    else:
        crowded = not problem.ties and sum(problem.demand) > 2 * len(problem)
        plan = chain_plan(problem, budget.share(0.1)) if crowded else None
    if plan:
        yield plan


def take_turns(planning: Planning, improve: Improver, offer: Callable[[Plan], None]) -> None:
    """Local search finds plans sooner, but only CP-SAT proves that there is no better one."""
    problem, budget = planning.problem, planning.budget
    search, effort = None, _FIRST_TURN
    while not planning.done and has_time(problem, budget) and budget.spend(_TURN_SECONDS):
        if search is None and ("numba" in sys.modules or budget.clock_left > _LOADING_SECONDS):
            from cochannel.solvers.spacing.ejection import Ejection  # Loads numba.

            search = Ejection(problem, planning.random)
        turn, before = budget.part(effort), planning.value
        if search is not None and planning.best is None:
            board = Board(problem)
            board.fill(problem.hardest_first)
            if plan := search.fit(board.plan, exact.useful_band(planning), turn):
                offer(plan)
        while search is not None and planning.best and not planning.done and turn.left > 0:
            improve(search, turn)
        if planning.value == before:
            turn = budget.part(effort * _SOLVER_SHARE) if search else budget
            while not planning.done and (plan := exact.ask(planning, turn)):
                offer(plan)
            if search is None:
                return
            effort *= 2


def _efforts() -> Iterator[float]:
    """Mostly short tries, and now and then longer ones: 1, 1, 2, 1, 1, 2, 4 (Luby et al. 1993)."""
    for round_ in counting(1):
        for doubling in range((round_ & -round_).bit_length()):
            yield _TRY_SECONDS * 2**doubling


class _Narrowing:
    """Fits the best plan into a narrower window."""

    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        self._efforts = _efforts()
        self._stride = 1

    def improve(self, search: "Ejection", budget: Budget) -> None:
        planning = self._planning
        problem, random, plan = planning.problem, planning.random, planning.best
        assert plan is not None
        width = int(max(planning.bound, planning.value - self._stride))
        low, high = min(used(plan)), max(used(plan))
        if problem.uniform:  # Cut at either end, and slide the rest down.
            first = lowest(problem.band)
            shift = random.choice((low, high + 1 - width)) - first
            plan = [[channel - shift for channel in channels] for channels in plan]
        else:
            band = exact.useful_band(planning)
            anywhere = lowest(band >> (skip := random.randrange(band.bit_length())) << skip)
            first = random.choice((low, high + 1 - width, anywhere))
        window = problem.band & between(first, first + width - 1)
        if found := search.fit(plan, window, budget.part(4 * next(self._efforts))):
            planning.offer(packed(problem, found))
            budget.spend(5 * problem.size * STEP)
            self._stride *= 2
        else:
            self._stride = max(1, self._stride // 4)


class _Thinning:
    """Withdraws a channel from a plan. Where that fails, it trades channels for unused ones."""

    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        self._efforts = _efforts()
        self._plan: Plan | None = None

    def improve(self, search: "Ejection", budget: Budget) -> None:
        planning = self._planning
        random, best = planning.random, planning.best
        assert best is not None
        plan = self._plan if self._plan and len(used(self._plan)) <= planning.value else best
        uses = Counter(channel for channels in plan for channel in channels)
        dropped = min(uses, key=lambda channel: uses[channel] * random.random())
        usable = mask_of(uses) ^ 1 << dropped
        if random.random() < 0.5:
            usable |= self._newcomer(plan, usable)
        budget.spend(10 * sum(uses.values()) * STEP)
        if found := search.fit(plan, usable, budget.part(next(self._efforts))):
            planning.offer(found)
            self._plan = found if len(used(found)) <= len(uses) else plan

    def _newcomer(self, plan: Plan, usable: int) -> int:
        """The channels of a spot that some call could move to."""
        problem, random = self._planning.problem, self._planning.random
        call = random.choice(problem.calls)
        shape, fits = random.choice(call.shapes), problem.room_around(plan)
        fits = Board(problem).openings(call, shape, fits) & ~usable
        if not fits:
            return 0
        base = random.choice(list(channels_in(fits)))
        return mask_of(base + offset for offset in shape)


def _colour_first(planning: Planning) -> None:
    """Colour as if channels only had to differ, which bounds the count; then space the colours.

    On a band that is wide enough, that is optimal.
    """
    problem = planning.problem
    free = problem.uniform and not problem.ties
    budget = planning.budget.share(0.85 if free and problem.band < 0 else 0.1)
    if max(problem.demand) == 1:
        links = tuple((a, b) for a, gaps in enumerate(problem.gaps) for b in sorted(gaps) if a < b)
        network = Network(tuple(Cell(str(i)) for i in range(len(problem))), links)
        colours = Planning(network, "count", None, budget, planning.random)
    else:
        colours = planning.step(problem.unspaced(), "span", budget)
    auto(colours)
    planning.raise_bound(colours.bound)
    if problem.band >= 0 and colours.bound > problem.band.bit_count():
        planning.rule_out(f"at least {colours.bound:,} channels are needed")
    if not free or colours.best is None or colours.value > _MAX_COLOURS or planning.impossible:
        return
    number = {channel: i for i, channel in enumerate(sorted(used(colours.best)))}
    classes = [
        [number[c] for c in own[:d]] for own, d in zip(colours.best, problem.demand, strict=True)
    ]
    if planning.budget.left < 5 * sum(problem.demand) * problem.size / len(problem) * STEP:
        return
    spacing = planning.step(
        _class_problem(problem, classes), "span", planning.budget.share(0.3).part(_LAYOUT_SECONDS)
    )
    auto(spacing)
    if spacing.best is not None:
        shift = lowest(problem.band) - min(used(spacing.best))
        plan = [[spacing.best[each][0] + shift for each in own] for own in classes]
        if problem.band >> max(used(plan)) & 1:
            planning.offer(plan)


def _class_problem(problem: Problem, classes: Plan) -> Problem:
    """A cell for each colour, as far from each other colour as any of their cells must be."""
    total = len(used(classes))
    gaps = [{other: 1 for other in range(total) if other != one} for one in range(total)]
    for cell, mine in enumerate(classes):
        for other, gap in (problem.gaps[cell] | {cell: problem.own[cell]}).items():
            for a in mine if gap > 1 else ():
                for b in classes[other]:
                    if a != b and gap > gaps[a][b]:
                        gaps[a][b] = gap
    return Problem([1] * total, [1] * total, gaps, [ENDLESS] * total)
