"""The least total penalty, where weighted constraints cannot all be kept."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from cochannel.inputs.values import MAX_CHANNEL
from cochannel.networks.model import Network
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Plan, used
from cochannel.solvers.spacing.auto import quick_plans, take_turns

if TYPE_CHECKING:
    from cochannel.solvers.spacing.ejection import Ejection


def least_penalty(planning: Planning) -> None:
    """Keep the hard constraints first; then simulated annealing and CP-SAT take turns."""
    offer = partial(_offer, planning)
    for plan in quick_plans(planning):
        offer(plan)
    planning.find_bounds()
    annealing = None

    def improve(search: "Ejection", budget: Budget) -> None:
        from cochannel.solvers.spacing.annealing import Annealing  # Loads numba.

        nonlocal annealing
        annealing = annealing or Annealing(planning, search)
        annealing.cool(budget, offer)

    take_turns(planning, improve, offer)


def _offer(planning: Planning, plan: Plan) -> None:
    value = _penalty(planning.network, plan)
    planning.budget.spend(10 * len(planning.network.separations) * STEP)
    if value < planning.value and max(used(plan)) <= MAX_CHANNEL:
        planning.keep(plan, value)


def _penalty(network: Network, plan: Plan) -> int:
    total = 0
    for a, b, distance, exact, penalty in network.separations:
        apart = (abs(x - y) for x, y in product(plan[a], plan[b]))
        if penalty and any(each != distance if exact else each < distance for each in apart):
            total += penalty
    for cell, channels in zip(network.cells, plan, strict=True):
        if cell.preference and channels and cell.preference.channel not in channels:
            total += cell.preference.penalty
    return total
