"""Local search that puts a waiting call on the air, and ejects the calls in its way.

The placed calls never conflict. A call gains weight each time that it has to wait, and goes where
it ejects least weight, so the calls that are hard to place end up staying and the easy ones move.
A channel wears a little each time that a cell takes it, which breaks cycles.
"""

from collections.abc import Iterable
from itertools import accumulate, chain, pairwise
from random import Random

import numpy as np

from cochannel.compiling import MODULUS, Integers
from cochannel.inputs.limits import MAX_TIED_CELLS
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.compiled import SLICE_SECONDS, flattened
from cochannel.solvers.problem import Plan, Problem
from cochannel.solvers.spacing.ejection_loop import WAITING, State, Tables, eject

_ITEM_SECONDS = 6e-9
"""What the loop's unit of work is counted as."""
_MAX_WEAR_ITEMS = 100_000_000


class Ejection:
    def __init__(self, problem: Problem, random: Random) -> None:
        self._masks = {mask: row for row, mask in enumerate(dict.fromkeys(problem.allowed))}
        self.tables = _tables(problem, [self._masks[mask] for mask in problem.allowed])
        self._random = random
        self._smear = int(np.median(self.tables.gap)) // 8 if problem.uniform else 0

    def fit(self, plan: Plan, usable: int, budget: Budget) -> Plan | None:
        """A complete plan on the usable channels, starting from those of `plan` that are."""
        random, items = self._random, len(plan) * usable.bit_length()
        setting_up = 1e-4 + 5 * len(self.tables.cell_of) * STEP + items * _ITEM_SECONDS / 4
        if not budget.spend(setting_up) or items > _MAX_WEAR_ITEMS:
            return None
        state = self._start(plan, usable)
        # No one setting suits every network, so each try draws its own.
        wear, period = random.choice((2, 3, 5, 10)), random.choice((3, 5, 10, 20)) * len(state.at)
        while state.counters[0] and budget.left > 0:
            work = int(min(SLICE_SECONDS, budget.work) / _ITEM_SECONDS) + 1
            unspent = eject(self.tables, state, work, wear, self._smear, period)
            budget.spend((work - unspent) * _ITEM_SECONDS)
            if unspent > 0:  # Done, or a call has no usable channel at all.
                break
        return None if state.counters[0] else self.plan_of(state.at)

    def plan_of(self, at: Integers) -> Plan:
        channels = at.tolist()
        return [channels[a:b] for a, b in pairwise(self.tables.slots_from.tolist())]

    def _start(self, plan: Plan, usable: int) -> State:
        size, tables = usable.bit_length(), self.tables
        at = np.full(len(tables.cell_of), WAITING, np.int64)
        for first, channels in zip(tables.slots_from.tolist(), plan, strict=False):
            kept = [channel for channel in channels if channel >= 0 and usable >> channel & 1]
            at[first : first + len(kept)] = kept
        waiting = np.unique(tables.call_of[at == WAITING])
        at[np.isin(tables.call_of, waiting)] = WAITING
        rows = [(mask & usable).to_bytes(size // 8 + 1, "little") for mask in self._masks]
        packed = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)
        return State(
            at,
            np.ones_like(at),
            np.resize(waiting, len(at)),
            array_of([len(waiting), 0, self._random.randrange(1, MODULUS)]),
            np.unpackbits(~packed, axis=1, count=size, bitorder="little"),
            np.zeros((len(plan), size), np.int32),
            np.zeros((MAX_TIED_CELLS, size + 1), np.int64),
        )


def _tables(problem: Problem, domains: list[int]) -> Tables:
    slots_from = [0, *accumulate(problem.demand)]
    call_of = [0] * slots_from[-1]
    for number, slots in enumerate(problem.slots):
        for slot in slots:
            call_of[slot] = number
    near = [gaps | {cell: problem.own[cell]} for cell, gaps in enumerate(problem.gaps)]
    return Tables(
        array_of(slots_from),
        *flattened([list(each) for each in near]),
        array_of(chain.from_iterable(each.values() for each in near)),
        *flattened(problem.slots),
        *flattened([list(chain(*call.shapes)) for call in problem.calls]),
        array_of(cell for cell, demand in enumerate(problem.demand) for _ in range(demand)),
        array_of(call_of),
        array_of(domains),
    )


def array_of(items: Iterable[int]) -> Integers:
    return np.fromiter(items, np.int64)
