"""The table of methods, and the one function that runs any of them."""

import importlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random
from typing import Any, NamedTuple

from cochannel.errors import InputError, NoSolutionError
from cochannel.inputs import limits
from cochannel.inputs.features import (
    ALLOWED,
    CONTRARY,
    DEMANDS,
    EXACT,
    GROUPS,
    PENALTIES,
    SEPARATIONS,
)
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.networks.band import dfs_moves
from cochannel.networks.model import Assignment, Network
from cochannel.networks.problem_kind import ProblemKind
from cochannel.solvers.budget import Budget
from cochannel.solvers.colouring import count
from cochannel.solvers.colouring.search import THROUGHPUT_CHANNELS, colour
from cochannel.solvers.planning import Planning, Tuning, Watcher
from cochannel.solvers.spacing.auto import auto
from cochannel.solvers.spacing.chain import chain
from cochannel.solvers.spacing.hedge_cog import enhanced, single
from cochannel.solvers.spacing.penalties import least_penalty
from cochannel.solvers.wifi.spaced import spaced

_EVERYTHING = (DEMANDS, SEPARATIONS, ALLOWED, EXACT, PENALTIES)
_REQUESTS = (DEMANDS, PENALTIES, GROUPS, CONTRARY)
_MAX_RUNS = 10**9


@dataclass(frozen=True)
class Solution:
    """An assignment, its value, and a bound that no assignment beats."""

    assignment: Assignment
    value: float
    bound: float
    proven: bool
    interrupted: bool = False
    """Ctrl-C ended the search. A caller with more to solve should stop too."""
    details: dict[str, Any] = field(default_factory=dict)
    """What the method adds to a result, such as its bounds by name."""


class Method(NamedTuple):
    run: Callable[[Planning], None]
    serves: tuple[str, ...] = _EVERYTHING
    """The kinds of constraint that it keeps. A network with any other is refused."""
    settings: tuple[str, ...] = ()
    """The fields of `Tuning` that it reads."""


def _on_numpy(module: str, function: str) -> Callable[[Any], None]:
    """A method that is imported when it is first run."""
    return lambda on: getattr(importlib.import_module(f"cochannel.solvers.{module}"), function)(on)


_SPACING = {
    "chain": Method(chain, (DEMANDS, SEPARATIONS, ALLOWED, PENALTIES)),
    "hedge": Method(partial(single, 0.0)),
    "cog": Method(partial(single, 1.0)),
    "hybrid": Method(partial(single, None), settings=("cog_share",)),
    "enhanced-hedge": Method(partial(enhanced, 0.0), settings=("balance", "runs")),
    "enhanced-cog": Method(partial(enhanced, 1.0), settings=("balance", "runs")),
    "enhanced-hybrid": Method(partial(enhanced, None), settings=("balance", "runs", "cog_share")),
    "genetic": Method(_on_numpy("spacing.genetic", "genetic"), settings=("runs",)),
    "tabu": Method(_on_numpy("spacing.tabu", "tabu")),
}

METHODS: dict[str, dict[str, Method]] = {
    "count": {
        "auto": Method(auto),
        "dsatur": Method(partial(colour, count.greedy), ()),
        "ilp": Method(partial(colour, count.exact), ()),
        **_SPACING,
    },
    "span": {"auto": Method(auto), **_SPACING},
    "throughput": {
        "auto": Method(partial(colour, _on_numpy("throughput.search", "auto")), ()),
        "dsatur": Method(_on_numpy("throughput.threshold", "thresholded"), (), ("threshold",)),
    },
    "demand": {
        "auto": Method(_on_numpy("brokering.demand", "auto"), (*_REQUESTS, ALLOWED), ("sticky",)),
        "max-demand": Method(_on_numpy("brokering.demand", "max_demand"), (*_REQUESTS, ALLOWED)),
    },
    "interference": {
        name: Method(_on_numpy("brokering.interference", name), _REQUESTS)
        for name in ("auto", "random", "tabu")
    },
}
_PER_CONSTRAINT = Method(least_penalty)
_OF_CHANGES = ("max_changes", "curve")
_WIFI = {
    ProblemKind.WIFI_CONFLICTS: Method(_on_numpy("wifi.conflicts", "auto"), (), _OF_CHANGES),
    ProblemKind.THROUGHPUT: Method(_on_numpy("wifi.throughput", "auto"), (), _OF_CHANGES),
}


def solve(
    network: Network,
    *,
    objective: str = "count",
    method: str = "auto",
    channels: Sequence[int] | None = None,
    time_limit: float = 10.0,
    seed: int = 0,
    repeatable: bool = False,
    start: Assignment | None = None,
    tuning: Tuning | None = None,
    watch: Watcher | None = None,
) -> Solution:
    """Give every cell the channels that it needs.

    `auto`, `ilp` and `dsatur` for the count give no worse than `start`, if that is complete and
    valid. With `repeatable`, the time limit is spent in counted work, so the answer does not depend
    on the machine's load. Ctrl-C gives the best answer so far; before there is one,
    KeyboardInterrupt passes through.
    """
    tuning = tuning or Tuning()
    kind = ProblemKind.of(network, objective)
    run = method_for(network, kind, method, tuning).run
    if not time_limit >= 0:
        raise InputError(f"the time limit must be 0 s or more, not {time_limit}")
    if channels is not None and (not channels or len(set(channels)) < len(channels)):
        raise InputError(f"list at least one channel, and each only once, not {list(channels)}")
    elastic = objective in ("demand", "interference")
    if not any(cell.demand or (elastic and cell.most) for cell in network.cells):
        return Solution({cell: [] for cell in network.ids}, 0, 0, proven=True)

    if objective in ("count", "span") and (network.spectrum or network.fixed):
        if tuning.own_widths:
            cause = f"objective {objective} needs APs of one width"
            raise InputError(f"{cause}; give --width, or use objective interference")
        plainly = partial(
            solve,
            objective=objective,
            method=method,
            seed=seed,
            repeatable=repeatable,
            tuning=tuning,
        )
        found = _apart(network, channels, partial(plainly, time_limit=time_limit, watch=watch))
        return _without_dfs(network, channels, found, partial(plainly, time_limit=time_limit / 4))
    if (network.wifi or not network.has_usual_radios) and kind in _WIFI and channels is None:
        channels = _enough(network) if kind is ProblemKind.WIFI_CONFLICTS else THROUGHPUT_CHANNELS

    known = None if start is None else [list(start.get(cell, ())) for cell in network.ids]
    budget = Budget.of(time_limit, repeatable)
    planning = Planning(network, objective, channels, budget, Random(seed), known, tuning, watch)
    interrupted = False
    try:
        run(planning)
    except KeyboardInterrupt:
        if planning.best is None:
            raise
        interrupted = True
    if planning.best is None:
        raise NoSolutionError(_failure(planning, method))
    value, bound = planning.value, planning.bound
    details = planning.details | ({"bounds": planning.bounds} if planning.bounds else {})
    assignment = dict(zip(network.ids, planning.best, strict=True))
    return Solution(
        assignment, value, bound, value == bound and planning.provable, interrupted, details
    )


def _apart(
    network: Network, channels: Sequence[int] | None, plainly: Callable[..., Solution]
) -> Solution:
    """Solve a Wi-Fi network with no conflict, as one of plain constraints."""
    rest = spaced(network, channels)
    if barred := [quoted(cell.id) for cell in rest.cells if cell.allowed == ()]:
        raise NoSolutionError(f"fixed cells leave no channel for {listed(barred, 5)}")
    found = plainly(rest, channels=channels)
    held = {c.id: found.assignment.get(c.id) or [c.channel or 0] for c in network.cells}
    return replace(found, assignment=held)


def _without_dfs(
    network: Network,
    channels: Sequence[int] | None,
    found: Solution,
    plainly: Callable[..., Solution],
) -> Solution:
    """An equal plan that uses no DFS channel if there is one, and otherwise the one `found`."""
    spectrum = network.spectrum
    if spectrum and not found.interrupted and dfs_moves(network, found.assignment):
        clear = [channel for channel in channels or () if not spectrum.needs_dfs(channel)]
        with suppress(NoSolutionError):
            other = _apart(network, clear, plainly) if clear else found
            equal = other if other.value == found.value else found
            return replace(found, assignment=equal.assignment, interrupted=other.interrupted)
    return found


def method_for(
    network: Network, kind: ProblemKind, name: str, tuning: Tuning | None = None
) -> Method:
    """The method of that name, provided that it can keep all of the network's constraints."""
    objective, known = kind.objective, METHODS[kind.objective]
    if name not in known:
        raise InputError(
            f"unknown method {name!r} for objective {objective}; choose from {', '.join(known)}"
        )
    method = known[name]
    limited = tuning is not None and tuning.max_changes is not None
    if limited and not network.has_present:
        raise InputError("--max-changes needs the present channels: give --columns channel=NAME")
    if network.wifi and kind is ProblemKind.DEMAND:
        raise InputError("objective demand cannot serve a Wi-Fi band or a present plan")
    throughput = kind is ProblemKind.THROUGHPUT
    beyond_colouring = network.wifi and (network.spectrum or network.fixed or limited)
    unusual = not network.has_usual_radios
    if kind is ProblemKind.WIFI_CONFLICTS or (throughput and (beyond_colouring or unusual)):
        if name != "auto":
            what = "a Wi-Fi band or a present plan" if network.wifi else "radios of your own"
            cause = f"method {name} cannot serve {what}"
            raise InputError(f"{cause}; use --method auto")
        method = _WIFI[kind]
    elif kind is ProblemKind.WEIGHTED_CONSTRAINTS:
        if name != "auto":
            raise InputError(f"method {name} cannot serve weighted constraints; use --method auto")
        method = _PER_CONSTRAINT
    if unserved := [each for each in network.features if each not in method.serves]:
        who, fix = f"method {name}", "--method auto"
        if kind.brokered or (throughput and {GROUPS, CONTRARY}.isdisjoint(unserved)):
            who, fix = f"objective {objective}", "objective count or span"
        elif {GROUPS, CONTRARY}.intersection(unserved):
            who, fix = f"objective {objective}", "objective demand"
        raise InputError(f"{who} cannot serve this network's {listed(unserved)}; use {fix}")
    if throughput and network.has_providers:
        raise InputError("objective throughput counts every signal, so it cannot serve providers")
    for setting, value in (tuning or Tuning())._asdict().items():
        flag = f"--{setting.replace('_', '-')}"
        if value is None or setting in ("curve", "own_widths"):
            continue
        if setting not in method.settings:
            raise InputError(f"method {name} has no use for {flag} under objective {objective}")
        if setting == "runs":
            limits.whole(value, flag, 1, _MAX_RUNS)
        elif setting == "threshold" and not limits.MIN_LENGTH <= value <= limits.MAX_COORDINATE:
            raise InputError(f"{flag} must be a positive distance, not {value:g}")
        elif setting not in ("threshold", "max_changes") and not 0 <= value <= 1:
            raise InputError(f"{flag} must be between 0 and 1, not {value:g}")
    return method


def _enough(network: Network) -> list[int]:
    """In place of a band with no limit: today's channels, and enough to avoid every conflict."""
    today = {cell.channel for cell in network.cells if cell.channel is not None}
    return sorted(today.union(range(1, max(map(len, network.neighbours)) + 2)))


def _failure(planning: Planning, method: str) -> str:
    channels = planning.channels
    if planning.objective == "throughput":
        channels = channels or THROUGHPUT_CHANNELS
    wanted = "an assignment" + (f" on {counted(len(channels), 'channel')}" if channels else "")
    remarks = [planning.remark] if planning.remark else []
    if not planning.impossible:
        other = "a longer time limit" if method == "auto" else "--method auto"
        remarks.append(f"try {other}")
    if PENALTIES in planning.network.features and planning.objective != "interference":
        remarks.append("--objective interference may break weighted constraints, at least cost")
    verdict = "is proven impossible"
    if not planning.impossible:
        verdict = "was not found in the time, but may exist"
    return f"{wanted} {verdict}: {'; '.join(remarks)}"
