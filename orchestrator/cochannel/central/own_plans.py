"""Asking a user's planner for a plan, and checking all of its answer."""

import contextlib
import sys
import threading
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.objects import described, plain
from cochannel.inputs.planners import OwnPlanner, PlannerError
from cochannel.inputs.values import MAX_CHANNEL
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.measure import service
from cochannel.measure.checker import forbidden_conflicts, judge_assignment
from cochannel.networks import Assignment, Cell, Network, ProblemKind
from cochannel.solvers import Tuning, method_for
from cochannel_agents.user_protocols.blame import blamed


def check_problem(network: Network, kind: ProblemKind, tuning: Tuning) -> None:
    """Refuse what such a planner could not be told."""
    if kind is ProblemKind.DEMAND:
        raise InputError("a planner of your own cannot serve objective demand")
    for setting, value in tuning._replace(own_widths=None)._asdict().items():
        if value is not None:
            raise InputError(f"a planner of your own has no use for --{setting.replace('_', '-')}")
    method_for(network, kind, "auto")


def own_plan(
    planner: OwnPlanner,
    network: Network,
    kind: ProblemKind,
    band: Sequence[int] | None,
    own_widths: bool = False,
) -> Assignment:
    """Raises PlannerError, unless it is whole and has only the conflicts that `kind` allows."""
    answer = _ask(planner, _graph_of(network), None if band is None else list(band))
    if hasattr(answer, "to_dict"):  # It is a Series of pandas.
        answer = answer.to_dict()
    try:
        held = _assignment(plain(answer), network, band, own_widths)
        _check_constraints(held, network, kind, band)
    except InputError as error:
        raise PlannerError(f"method {planner} gave no valid plan: {error}") from None
    return held


def _graph_of(network: Network) -> Any:
    """A new one for each call, so the planner may change it."""
    import networkx

    graph, ids = networkx.Graph(conflict=network.conflict), network.ids
    for cell in network.cells:
        known = {key: getattr(cell, key) for key in ("demand", "separation", "allowed")}
        known |= {"channel": cell.channel, "fixed": cell.fixed, "pos": cell.position}
        graph.add_node(cell.id, **known, width=network.widths.get(cell.id))
    for a, b in network.links:
        graph.add_edge(ids[a], ids[b], separation=1, exact=False)
    for a, b, distance, exact, _ in sorted(network.separations, key=lambda each: each[3:1:-1]):
        graph.edges[ids[a], ids[b]].update(separation=distance, exact=exact)
    return graph


def _ask(planner: OwnPlanner, graph: Any, channels: list[int] | None) -> object:
    """In a thread of a live run, the user's prints are already kept from standard output."""
    in_main = threading.current_thread() is threading.main_thread()
    try:
        with contextlib.redirect_stdout(sys.stderr) if in_main else contextlib.nullcontext():
            return planner.function(graph, channels)
    except (Exception, SystemExit) as error:
        code = getattr(planner.function, "__code__", None)
        file = planner.source.path if planner.source else code.co_filename if code else planner
        raise PlannerError(str(blamed(error, file, at=" (in the planner)"))) from error


def _assignment(
    answer: object, network: Network, band: Sequence[int] | None, own_widths: bool
) -> Assignment:
    if not isinstance(answer, Mapping):
        raise InputError(f"it must give a dict from ids to channels, not {described(answer)}")
    if strangers := [described(key) for key in answer if key not in network.index]:
        raise InputError(f"these are not ids of the graph, which are text: {listed(strangers, 5)}")
    held = {}
    for cell in network.cells:
        given = answer.get(cell.id, cell.channel if cell.fixed else None)
        held[cell.id] = channels = _channels(given, cell)
        if cell.fixed and channels != [cell.channel]:
            raise InputError(f"cell {quoted(cell.id)} is fixed on channel {cell.channel}")
        for channel in (each for each in channels if each != cell.channel):
            if channel not in (band or range(1, MAX_CHANNEL + 1)):
                allowed = listed(list(map(str, band))) if band else f"1 to {MAX_CHANNEL:,}"
                raise InputError(f"cell {quoted(cell.id)} is on {channel}; the band is {allowed}")
            spectrum, width = network.spectrum, network.widths.get(cell.id)
            if own_widths and spectrum and spectrum.width_of(channel) != width:
                raise InputError(f"cell {quoted(cell.id)} needs a channel of {width} MHz")
    return held


def _channels(given: object, cell: Cell) -> list[int]:
    several = isinstance(given, list | tuple | set | frozenset | range)
    parts: Any = given if several else [] if given is None else [given]
    if not all(isinstance(each, Integral) and not isinstance(each, bool) for each in parts):
        cause = f"a channel must be a whole number, and cell {quoted(cell.id)} has"
        raise InputError(f"{cause} {described(given)}")
    return sorted(set(map(int, parts)))


def _check_constraints(
    held: Assignment, network: Network, kind: ProblemKind, band: Sequence[int] | None
) -> None:
    if kind.brokered and (breaches := service.breaches(network, held, kind, band)):
        raise InputError(breaches[0])
    for cell in () if kind.brokered else network.cells:
        if (count := len(held[cell.id])) != cell.demand:
            has = f"cell {quoted(cell.id)} has {counted(count, 'channel')}"
            raise InputError(f"{has}, and needs {cell.demand:,}")
    if conflicts := forbidden_conflicts(network, judge_assignment(network, held), kind):
        a, b = map(quoted, conflicts[0])
        first = f"cell {a} breaks its own constraints" if a == b else f"between {a} and {b}"
        many = counted(len(conflicts), "conflict")
        raise InputError(f"it has {many}, which objective {kind.objective} forbids; one: {first}")
