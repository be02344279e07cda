"""What every method is given, and where it leaves its best plan so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import NamedTuple, TypeAlias

from cochannel.inputs.values import MAX_CHANNEL
from cochannel.networks.model import Network
from cochannel.solvers.bounds import count_bounds, span_bounds
from cochannel.solvers.budget import Budget
from cochannel.solvers.problem import ENDLESS, Plan, Problem, mask_of, span_of, used

Watcher: TypeAlias = Callable[[float, float], None]
"""Is told the best value and the bound, whenever one of them changes."""

_BOUND_SECONDS = 1.0


class Tuning(NamedTuple):
    """Settings that only some methods have. None is the method's default."""

    balance: float | None = None
    runs: int | None = None
    cog_share: float | None = None
    threshold: float | None = None
    sticky: bool | None = None
    """Change the `start` as little as possible."""
    max_changes: int | None = None
    curve: bool | None = None
    """Also find the gain against the number of changes."""
    own_widths: bool | None = None
    """An AP takes only channels that are as wide as it is today."""


@dataclass
class Planning:
    """A method keeps `best` and `bound` true at every moment, so it can be stopped at any."""

    network: Network
    objective: str
    channels: Sequence[int] | None
    budget: Budget
    random: Random
    start: Plan | None = None
    tuning: Tuning = field(default_factory=Tuning)
    watch: Watcher | None = None
    given: Problem | None = None
    """A problem to solve in place of the network's, as a step towards that."""
    best: Plan | None = None
    value: float = math.inf
    bound: float = 0
    bounds: dict[str, int] = field(default_factory=dict)
    """The lower bounds that were computed, by name."""
    details: dict[str, object] = field(default_factory=dict)
    """What a method adds to the result."""
    provable: bool = True
    """False while an aim that comes before the value may not have been reached."""
    impossible: bool = False
    remark: str = ""
    """What is known about why there is no plan."""

    @cached_property
    def problem(self) -> Problem:
        band = ENDLESS if self.channels is None else mask_of(self.channels)
        weighted = self.objective != "interference"
        return self.given or Problem.of(self.network, band, weighted=weighted)

    @property
    def done(self) -> bool:
        return self.impossible or self.value <= self.bound

    def step(self, problem: Problem, objective: str, budget: Budget) -> "Planning":
        return Planning(self.network, objective, None, budget, self.random, given=problem)

    def measure(self, plan: Plan) -> tuple[int, int]:
        """The objective, and then the other of count and span, which breaks ties."""
        count, span = len(used(plan)), span_of(plan)
        return (span, count) if self.objective == "span" else (count, span)

    def offer(self, plan: Plan) -> None:
        """Keep a complete and valid plan, if it is the best so far."""
        measure = self.measure(plan)
        if max(used(plan)) <= MAX_CHANNEL and (not self.best or measure < self.measure(self.best)):
            self.keep(plan, measure[0])

    def keep(self, plan: Plan, value: float) -> None:
        self.best, self.value = [sorted(channels) for channels in plan], value
        self._tell()

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._tell()

    def rule_out(self, why: str) -> None:
        self.impossible, self.remark = True, why

    def find_bounds(self, *, quickly: bool = False) -> None:
        """Bound the objective, and see whether the band can hold the network at all."""
        problem, band = self.problem, self.problem.band
        for cell, mask, demand in zip(
            self.network.ids, problem.allowed, problem.demand, strict=False
        ):
            if self.given is None and mask >= 0 and mask.bit_count() < demand:
                self.rule_out(f"cell {cell!r} needs {demand} of the {mask.bit_count()} it may use")
        width = MAX_CHANNEL if band < 0 else band.bit_length() - (band & -band).bit_length() + 1
        room = {"count": MAX_CHANNEL if band < 0 else band.bit_count(), "span": width}
        for aim in room:
            if self.impossible or (aim != self.objective and self.best):
                continue
            budget = self.budget.share(0.2).part(_BOUND_SECONDS)
            if aim == "count":
                found = count_bounds(problem, budget)
            else:
                found = span_bounds(problem, budget, not quickly, self.value)
            if aim == self.objective:
                self.bounds = found
                self.raise_bound(max(found.values()))
            if (needed := max(found.values())) > room[aim]:
                what = (
                    "a span of at least {:,} is" if aim == "span" else "at least {:,} channels are"
                )
                self.rule_out(f"{what.format(needed)} needed, and the band has {room[aim]:,}")

    def _tell(self) -> None:
        if self.watch is not None and self.best is not None:
            self.watch(self.value, self.bound)
