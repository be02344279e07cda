"""The table of methods, and the one function that runs any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from cochannel.errors import InputError, NoSolutionError
from cochannel.networks.model import Assignment, Network
from cochannel.solvers import count
from cochannel.solvers.budget import Budget
from cochannel.solvers.graph import renumbered
from cochannel.solvers.search import Search

THROUGHPUT_CHANNELS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Solution:
    """An assignment, its value, and a bound that no assignment beats."""

    assignment: Assignment
    value: float
    bound: float
    proven: bool
    interrupted: bool = False
    """Ctrl-C ended the search. A caller with more to solve should stop too."""


def _throughput_auto(search: Search) -> None:
    from cochannel.solvers.throughput_search import auto  # Loads numpy.

    auto(search)


METHODS: dict[str, dict[str, Callable[[Search], None]]] = {
    "count": {"auto": count.auto, "dsatur": count.greedy, "ilp": count.exact},
    "throughput": {"auto": _throughput_auto},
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
) -> Solution:
    """Give every cell one channel.

    The answer is no worse than `start`, if that is complete and valid. With `repeatable`, the
    time limit is spent in counted work, so the answer does not depend on the machine's load.
    Ctrl-C gives the best answer so far; before there is one, KeyboardInterrupt passes through.
    """
    run = _method(objective, method)
    if not time_limit >= 0:
        raise InputError(f"the time limit must be 0 s or more, not {time_limit}")
    if channels is None:
        unlimited = range(1, len(network.cells) + 1)
        channels = THROUGHPUT_CHANNELS if objective == "throughput" else unlimited
    elif not channels or len(set(channels)) < len(channels):
        raise InputError(f"list at least one channel, and each only once, not {list(channels)}")
    if not network.cells:
        return Solution({}, 0, 0, proven=True)

    budget = Budget.of(time_limit, repeatable)
    search = Search(network, len(channels), _colours(network, start), budget, Random(seed))
    interrupted = False
    try:
        run(search)
    except KeyboardInterrupt:
        if search.best is None or max(search.best.colours) >= len(channels):
            raise
        interrupted = True
    assert search.best is not None
    colours, value = search.best
    if max(colours) >= len(channels):
        raise NoSolutionError(_shortage(len(channels), value, search.bound))
    assignment = {cell: [channels[c]] for cell, c in zip(network.ids, colours, strict=True)}
    return Solution(assignment, value, search.bound, value == search.bound, interrupted)


def _method(objective: str, method: str) -> Callable[[Search], None]:
    if objective not in METHODS:
        raise InputError(f"unknown objective {objective!r}; choose from {', '.join(METHODS)}")
    known = METHODS[objective]
    if method not in known:
        raise InputError(
            f"unknown method {method!r} for objective {objective}; choose from {', '.join(known)}"
        )
    return known[method]


def _colours(network: Network, start: Assignment | None) -> list[int] | None:
    if start is None or any(len(start.get(cell, ())) != 1 for cell in network.ids):
        return None
    return renumbered([start[cell][0] for cell in network.ids])


def _shortage(channels: int, found: float, bound: float) -> str:
    wanted = f"an assignment on {channels} channel{'s' * (channels != 1)}"
    if bound > channels:
        return f"{wanted} is proven impossible: at least {bound} are needed, and {found} suffice"
    return (
        f"{wanted} was not found in the time, but may exist: at least {bound} are needed, and "
        f"{found} suffice; try a longer time limit or another method"
    )
