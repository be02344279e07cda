"""A model of any problem for CP-SAT, which can prove that no better plan exists."""

from collections.abc import Iterable
from itertools import pairwise, product
from typing import TYPE_CHECKING

from cochannel.networks.model import Separation
from cochannel.solvers import cpsat
from cochannel.solvers.budget import Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Plan, Problem, between, channels_in, lowest

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

_MAX_TERMS = 30_000
_TERM_SECONDS = 6e-5


def ask(planning: Planning, budget: Budget) -> Plan | None:
    """Look for a plan that beats the best or, if there is none yet, for any plan.

    A proof that none exists goes into `planning`.
    """
    problem, network = planning.problem, planning.network
    aim = planning.objective if planning.best else None
    target = int(planning.value) - 1 if planning.best else 0
    band = useful_band(planning)
    if aim == "span" and problem.uniform:
        band &= between(0, lowest(band) + target - 1)
    demand = problem.demand
    pairs = [(a, b, gap) for a, gaps in enumerate(problem.gaps) for b, gap in gaps.items() if a < b]
    terms = sum(demand) + sum(demand[a] * demand[b] for a, b, _ in pairs)
    if aim == "count":
        terms += sum(
            d * (m & band).bit_count() for d, m in zip(demand, problem.allowed, strict=True)
        )
    elif aim == "interference":
        terms += sum(demand[each.a] * demand[each.b] for each in network.separations)
    if terms > _MAX_TERMS or budget.left < 2 * terms * _TERM_SECONDS:
        return None
    budget.spend(terms * _TERM_SECONDS)
    if (model := cpsat.new_model(budget)) is None:
        return None

    slots = _slots(model, problem, band)
    for a, b, gap in pairs:
        _keep(model, Separation(a, b, gap), slots)
    for a, b, distance in problem.ties:
        _keep(model, Separation(a, b, distance, exact=True), slots)
    if aim == "span":
        _limit_span(model, problem, slots, band, target)
    elif aim == "count":
        _limit_count(model, problem, slots, band, target)
    elif aim == "interference":
        _limit_penalty(model, planning, slots, target)

    solver, status, interrupted = cpsat.run(model, budget, planning.random.getrandbits(31))
    if status == "infeasible" and aim:
        planning.raise_bound(target + 1)
    elif status == "infeasible":
        planning.rule_out("the constraints contradict each other")
    if interrupted:
        raise KeyboardInterrupt
    return [[solver.value(slot) for slot in own] for own in slots] if status == "solved" else None


def useful_band(planning: Planning) -> int:
    """A band with an end, which holds a best plan."""
    network = planning.network
    widest = max((each.distance for each in network.separations), default=0)
    preferred = max(cell.preference.channel if cell.preference else 0 for cell in network.cells)
    return planning.problem.within_reach(widest, preferred)


def _slots(model: "CpModel", problem: Problem, band: int) -> list[list["IntVar"]]:
    from ortools.sat.python.cp_model import Domain

    domains = {m: Domain.from_intervals(_runs(m & band) or [[0, 0]]) for m in set(problem.allowed)}
    slots = []
    for mask, demand, own in zip(problem.allowed, problem.demand, problem.own, strict=True):
        slots.append([model.new_int_var_from_domain(domains[mask], "") for _ in range(demand)])
        for low, high in pairwise(slots[-1]):
            model.add(high - low >= own)
        if demand and not mask & band:
            model.add_bool_or([])
    return slots


def _runs(mask: int) -> list[list[int]]:
    starts, ends = channels_in(mask & ~(mask << 1)), channels_in(mask & ~(mask >> 1))
    return [list(run) for run in zip(starts, ends, strict=True)]


def _keep(
    model: "CpModel",
    rule: Separation,
    slots: list[list["IntVar"]],
    only_if: Iterable["IntVar"] = (),
) -> None:
    for a, b in product(slots[rule.a], slots[rule.b]):
        above = model.new_bool_var("")
        for difference, side in ((a - b, above), (b - a, ~above)):
            holds = difference == rule.distance if rule.exact else difference >= rule.distance
            model.add(holds).only_enforce_if([side, *only_if])


def _limit_span(
    model: "CpModel", problem: Problem, slots: list[list["IntVar"]], band: int, target: int
) -> None:
    if problem.uniform:  # The band is cut to size. Any plan can be turned upside down in it.
        own = slots[
            max(range(len(slots)), key=lambda cell: (bool(slots[cell]), problem.pressure[cell]))
        ]
        model.add(own[0] + own[-1] <= 2 * lowest(band) + target - 1)
        return
    low = model.new_int_var(0, band.bit_length(), "")
    for own in filter(None, slots):
        model.add(own[0] >= low)
        model.add(own[-1] < low + target)


def _limit_count(
    model: "CpModel", problem: Problem, slots: list[list["IntVar"]], band: int, target: int
) -> None:
    in_use = {channel: model.new_bool_var("") for channel in channels_in(band)}
    for own, mask in zip(slots, problem.allowed, strict=True):
        for slot, channel in product(own, channels_in(mask & band)):
            model.add(slot != channel).only_enforce_if(~in_use[channel])
    model.add(sum(in_use.values()) <= target)


def _limit_penalty(
    model: "CpModel", planning: Planning, slots: list[list["IntVar"]], target: int
) -> None:
    paid: list[LinearExpr | int] = []
    for rule in planning.network.separations:
        if rule.penalty:
            kept = model.new_bool_var("")
            _keep(model, rule, slots, [kept])
            paid.append(rule.penalty * (1 - kept))
    for cell, own in zip(planning.network.cells, slots, strict=True):
        if cell.preference and own:
            there = [model.new_bool_var("") for _ in own]
            for slot, flag in zip(own, there, strict=True):
                model.add(slot == cell.preference.channel).only_enforce_if(flag)
            paid.append(cell.preference.penalty * (1 - sum(there)))
    model.add(sum(paid) <= target)
