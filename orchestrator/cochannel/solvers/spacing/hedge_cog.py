"""The greedy methods of Yilmaz et al. (2016): HEDGE, COG and Hybrid, and their randomised forms."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from random import Random

from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Call, Plan, Problem, channels_in, lowest, span_of, used
from cochannel.solvers.spacing.partial_plan import Board, Spot, has_time

COG_SHARE = 0.7
_COG_SHARES = (80 / 150, 130 / 150)
"""The paper's advice for the randomised Hybrid, as shares of the links."""
_RUNS = 1000
_ROLLBACKS = 200


def single(share: float | None, planning: Planning) -> None:
    """COG places `share` of the calls, and HEDGE the rest. None leaves the share to the user."""
    if plan := greedy_plan(planning.problem, _share(share, planning, COG_SHARE), planning.budget):
        planning.offer(plan)
    planning.find_bounds()


def enhanced(share: float | None, planning: Planning) -> None:
    """Many runs in randomised orders, of which the balancing factor picks one."""
    problem, random, tuning = planning.problem, planning.random, planning.tuning
    found: dict[tuple[int, int], Plan] = {}
    try:
        for run in range(tuning.runs or _RUNS):
            usual = random.uniform(*_COG_SHARES) if run else COG_SHARE
            part = _share(share, planning, usual)
            if plan := greedy_plan(problem, part, planning.budget, random if run else None):
                found.setdefault((len(used(plan)), span_of(plan)), plan)
                planning.offer(plan)
            planning.details["runs"] = run + 1
            if not run:
                planning.find_bounds()
            if (
                planning.impossible
                or planning.budget.left <= 0
                or not has_time(problem, planning.budget, 3)
            ):
                break
    finally:  # Ctrl-C too picks among the runs so far.
        if planning.best is not None:
            _pick(planning, found)


def _share(share: float | None, planning: Planning, usual: float) -> float:
    return next(each for each in (share, planning.tuning.cog_share, usual) if each is not None)


def _pick(planning: Planning, found: dict[tuple[int, int], Plan]) -> None:
    """The paper's equation 21. Its least score is always among the best trade-offs."""
    balance = planning.tuning.balance
    if balance is None:
        balance = float(planning.objective == "count")
    front: list[tuple[int, int]] = []
    for count, span in sorted(found):
        if not front or span < front[-1][1]:
            front.append((count, span))
    counts, spans = (max(each) - min(each) or 1 for each in zip(*found, strict=True))
    chosen = found[min(front, key=lambda p: balance * p[0] / counts + (1 - balance) * p[1] / spans)]
    planning.keep(chosen, planning.measure(chosen)[0])
    planning.details["balance"] = balance
    planning.details["trade_offs"] = [{"channels_used": c, "span": s} for c, s in front]


def greedy_plan(
    problem: Problem, share: float, budget: Budget, random: Random | None = None
) -> Plan | None:
    """None if some call finds no channel. Time is heeded on large problems and in rolling back."""
    if not has_time(problem, budget, 3):
        return None
    order = by_degree(problem, random)
    coloured = round(share * len(order))
    budget.spend((10 * problem.size + len(order) ** 1.5) * STEP)
    sheet = _Sheet(problem)
    classes = _colour(problem, order[:coloured])
    if random is not None:
        random.shuffle(classes)
    waiting = deque(call for members in classes for call in sheet.place_together(members))
    waiting += order[coloured:]
    for _ in range(_ROLLBACKS):
        while waiting and sheet.place(waiting[0]):
            waiting.popleft()
        if not waiting or not budget.spend(6 * problem.size * STEP):
            break
        # The call that is stuck goes first, and then the neighbours that were rolled back for it.
        stuck = waiting.popleft()
        sheet, undone = sheet.without_neighbours(stuck)
        if not sheet.place(stuck):
            return None
        waiting.extendleft(reversed(undone))
    return None if waiting else sheet.board.plan


def by_degree(problem: Problem, random: Random | None = None) -> list[Call]:
    """Next is always a call with the most neighbours among those that are left.

    With `random`, ties fall by chance, and every second pick has the second highest degree.
    """
    kinds = problem.kinds
    copies, degree = kinds.copies.copy(), kinds.degrees.copy()
    levels: defaultdict[int, dict[int, None]] = defaultdict(dict)
    for kind, level in enumerate(degree):
        levels[level][kind] = None
    order: list[Call] = []
    while levels:
        level = max(levels)
        if random is not None and len(order) % 2 and len(levels) > 1:
            level = sorted(levels)[-2]
        kind = next(iter(levels[level])) if random is None else random.choice(list(levels[level]))
        order.append(kinds.calls[kind])
        affected = [other for other in kinds.near[kind] if copies[other]]
        copies[kind] -= 1
        for other in affected:
            level = degree[other]
            peers = levels[level]
            del peers[other]
            if not peers:
                del levels[level]
            if copies[other]:
                degree[other] = level = level - 1
                levels[level][other] = None
    return order


def _colour(problem: Problem, calls: Iterable[Call]) -> list[list[Call]]:
    """Each call takes the most used colour that no neighbour has, whatever the separations."""
    classes: list[list[Call]] = []
    seen = [0] * len(problem)
    for call in calls:
        free = (1 << len(classes)) - 1
        for cell in call.cells:
            free &= ~seen[cell]
        colour = max(channels_in(free), key=lambda c: len(classes[c]), default=len(classes))
        if colour == len(classes):
            classes.append([])
        classes[colour].append(call)
        bit = 1 << colour
        for cell in call.cells:
            for other in (cell, *problem.gaps[cell]):
                seen[other] |= bit
    return classes


class _ThriftyBoard(Board):
    """Faster where separations are wide, but `free` is not kept up to date.

    It notes what is barred to the cells that still need a channel, and applies that when asked.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._needs = problem.demand.copy()
        self._barred = [0] * len(problem)

    def openings(self, call: Call, shape: tuple[int, ...], among: int = -1) -> int:
        for cell in call.cells:
            if barred := self._barred[cell]:
                self.free[cell] ^= self.free[cell] & barred
                self._barred[cell] = 0
        return super().openings(call, shape, among)

    def take(self, cell: int, channel: int) -> None:
        self.plan[cell].append(channel)
        needs, barred = self._needs, self._barred
        needs[cell] -= 1
        for gap, others in self._problem.rings[cell]:
            block = 0
            for other in others:
                if needs[other]:
                    block = block or ((1 << 2 * gap - 1) - 1) << channel >> gap - 1
                    barred[other] |= block


class _Sheet:
    """A board that knows how often each channel is used."""

    def __init__(self, problem: Problem) -> None:
        self.board = _ThriftyBoard(problem)
        self._problem = problem
        self._placed: list[tuple[Call, Spot]] = []
        self._uses: Counter[int] = Counter()
        self._used = 0

    def place(self, call: Call) -> bool:
        """On the most used channel that fits, and failing those on the lowest."""
        again = [
            (channel, shape)
            for shape in call.shapes
            for channel in channels_in(self.board.openings(call, shape, self._used))
        ]
        spot = max(again, key=lambda spot: self._uses[spot[0]], default=None)
        if spot := spot or self.board.lowest_spot(call):
            self._put(call, spot)
        return spot is not None

    def place_together(self, calls: list[Call]) -> list[Call]:
        """Give a colour its lowest channel. Calls that cannot share it are given back."""
        shape, fits = next(iter(calls[0].shapes), ()), -1
        together, apart = [], []
        for call in calls:
            if shape in call.shapes and (shared := fits & self.board.openings(call, shape)):
                fits = shared
                together.append(call)
            else:
                apart.append(call)
        for call in together:
            self._put(call, (lowest(fits), shape))
        return apart

    def without_neighbours(self, stuck: Call) -> tuple["_Sheet", list[Call]]:
        near = {other for cell in stuck.cells for other in (cell, *self._problem.gaps[cell])}
        sheet, undone = _Sheet(self._problem), []
        for call, spot in self._placed:
            if near.isdisjoint(call.cells):
                sheet._put(call, spot)
            else:
                undone.append(call)
        return sheet, undone

    def _put(self, call: Call, spot: Spot) -> None:
        self.board.place(call, spot)
        self._placed.append((call, spot))
        for offset in spot[1]:
            self._uses[spot[0] + offset] += 1
            self._used |= 1 << spot[0] + offset
