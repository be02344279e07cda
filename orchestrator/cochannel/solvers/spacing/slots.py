"""A plan as one array with a slot for each channel needed, which may break constraints."""

from itertools import accumulate, pairwise
from random import Random

import numpy as np
from numpy.typing import NDArray

from cochannel.errors import InputError
from cochannel.solvers.problem import Plan, Problem

Genes = NDArray[np.int64]

MAX_PAIRS = 5_000_000


class Slots:
    def __init__(self, problem: Problem, band: int) -> None:
        demand = problem.demand
        self._starts = [0, *accumulate(demand)]
        self.cell_of = np.repeat(np.arange(len(demand)), demand)
        self.calls = problem.calls
        self.members = problem.slots
        self.call_of = np.zeros(len(self.cell_of), np.int64)
        for number, slots in enumerate(self.members):
            self.call_of[slots] = number
        near = [gaps | {cell: problem.own[cell]} for cell, gaps in enumerate(problem.gaps)]
        if sum(demand[a] * demand[b] for a, gaps in enumerate(near) for b in gaps) > 2 * MAX_PAIRS:
            cause = f"this method handles up to {MAX_PAIRS:,} pairs of channels; use --method auto"
            raise InputError(cause)
        self._near = [
            np.array([(s, gap) for b, gap in gaps.items() for s in self.of(b)]).reshape(-1, 2).T
            for gaps in near
        ]
        ones = np.repeat(
            np.arange(len(self.cell_of)), [self._near[c].shape[1] for c in self.cell_of]
        )
        others, gaps = np.concatenate([self._near[cell] for cell in self.cell_of], axis=1)
        self.pairs = [each[ones < others].astype(np.int64) for each in (ones, others, gaps)]
        self._ties = np.array(
            [(self._starts[a], self._starts[b], d) for a, b, d in problem.ties], int
        )
        self.size = band.bit_length()
        rows = {mask: row for row, mask in enumerate(dict.fromkeys(problem.allowed))}
        self._allowed = np.array([self.flags(mask & band) for mask in rows])
        self._domain = np.array([rows[mask] for mask in problem.allowed])[self.cell_of]

    def of(self, cell: int) -> range:
        return range(self._starts[cell], self._starts[cell + 1])

    def flags(self, mask: int) -> NDArray[np.bool_]:
        data = np.frombuffer(mask.to_bytes(self.size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(data, count=self.size, bitorder="little").astype(bool)

    def genes(self, plan: Plan) -> Genes:
        return np.array([channel for channels in plan for channel in channels], np.int64)

    def plan(self, genes: Genes) -> Plan:
        return [genes[a:b].tolist() for a, b in pairwise(self._starts)]

    def failing(self, genes: Genes) -> NDArray[np.bool_]:
        """For each slot, whether it breaks a constraint."""
        failed: NDArray[np.bool_] = ~self._allowed[self._domain, genes]
        a, b, gaps = self.pairs
        broken = np.abs(genes[a] - genes[b]) < gaps
        failed[a[broken]] = failed[b[broken]] = True
        a, b, distances = self._ties.reshape(-1, 3).T
        broken = np.abs(genes[a] - genes[b]) != distances
        failed[a[broken]] = failed[b[broken]] = True
        return failed

    def clashes(self, genes: Genes, slot: int) -> NDArray[np.float64]:
        """For each channel, with how many slots of other calls this one would clash there."""
        others, gaps = self._near[self.cell_of[slot]]
        apart = self.call_of[others] != self.call_of[slot]
        at, gaps, size = genes[others[apart]], gaps[apart], self.size
        rises = np.bincount(np.maximum(at - gaps + 1, 0), minlength=size)
        falls = np.bincount(np.minimum(at + gaps, size), minlength=size)
        return np.where(self._allowed[self._domain[slot]], (rises - falls[:size]).cumsum(), np.inf)

    def best_move(
        self, rows: list[NDArray[np.float64]], call: int, random: Random
    ) -> tuple[float, list[int]]:
        """The cheapest channels for a call, given a row of costs for each of its slots."""
        moves: list[tuple[float, float, list[int]]] = [(np.inf, 0, [])]
        for shape in self.calls[call].shapes:
            if (width := self.size - max(shape)) > 0:
                total = np.sum([row[o : o + width] for row, o in zip(rows, shape, strict=True)], 0)
                ties = np.flatnonzero(total == total.min())
                base = int(ties[random.randrange(len(ties))])
                moves.append((total[base], 1 + random.random(), [base + o for o in shape]))
        cost, _, channels = min(moves)
        return cost, channels
