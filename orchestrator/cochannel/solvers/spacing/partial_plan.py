"""A plan that is built call by call, and knows which channels each cell still has free."""

from collections.abc import Iterable

from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.problem import Call, Plan, Problem, lowest

Spot = tuple[int, tuple[int, ...]]
"""A call's lowest channel, and its shape."""

_SMALL = 200_000


def has_time(problem: Problem, budget: Budget, passes: int = 1) -> bool:
    """Whether boards can be filled that often. A small problem always gets its first plan."""
    width = 1 + max(problem.pressure) / 2000  # Longer bit sets are slower.
    return problem.size <= _SMALL or 5 * passes * problem.size * width * STEP < budget.left


class Board:
    def __init__(self, problem: Problem) -> None:
        self.plan: Plan = [[] for _ in problem.demand]
        self.free = problem.allowed.copy()
        self._problem = problem

    def openings(self, call: Call, shape: tuple[int, ...], among: int = -1) -> int:
        """Where the call fits in this shape, on channels of `among` alone."""
        fits = -1
        for cell, offset in zip(call.cells, shape, strict=True):
            fits &= (self.free[cell] & among) >> offset
        return fits

    def lowest_spot(self, call: Call, among: int = -1) -> Spot | None:
        spots = [
            (lowest(fits), shape)
            for shape in call.shapes
            if (fits := self.openings(call, shape, among))
        ]
        return min(spots, key=lambda spot: spot[0] + max(spot[1]), default=None)

    def place(self, call: Call, spot: Spot) -> None:
        for cell, offset in zip(call.cells, spot[1], strict=True):
            self.take(cell, spot[0] + offset)

    def take(self, cell: int, channel: int) -> None:
        self.plan[cell].append(channel)
        free = self.free
        for gap, others in self._problem.rings[cell]:
            clear = ~(((1 << 2 * gap - 1) - 1) << channel >> gap - 1)
            for other in others:
                free[other] &= clear

    def fill(self, calls: Iterable[Call]) -> bool:
        """Give each call in turn the lowest spot. False if one of them found none."""
        complete = True
        for call in calls:
            if len(call.cells) == 1 and (free := self.free[call.cells[0]]):
                self.take(call.cells[0], lowest(free))
            elif spot := self.lowest_spot(call):
                self.place(call, spot)
            else:
                complete = False
        return complete


def packed(problem: Problem, plan: Plan) -> Plan:
    """The plan turned upside down, and each call then dropped as low as it goes.

    That closes gaps and never widens the span. A plan that cannot be turned over is left alone.
    """
    if problem.ties or not problem.uniform:
        return plan
    board = Board(problem)
    for _, cell in sorted((-c, cell) for cell, channels in enumerate(plan) for c in channels):
        board.take(cell, lowest(board.free[cell]))
    return board.plan
