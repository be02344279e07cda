"""How well stations are served, and what they suffer. It shares no code with the solvers."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from cochannel.inputs.wording import counted, listed, quoted
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.providers import PAPER_BAND, link_penalties, refusal

SHARE_DIGITS = 9


def refused(network: Network, band: Sequence[int] | None) -> dict[str, str]:
    reasons = ((c.id, refusal(c.demand, c.most, len(band or PAPER_BAND))) for c in network.cells)
    return {cell: reason for cell, reason in reasons if reason}


def service_keys(
    network: Network, held: Assignment, kind: ProblemKind, band: Sequence[int] | None
) -> dict[str, Any]:
    """The figures of a brokered problem. A refused request counts in none of them."""
    turned_away = refused(network, band)
    keys = {"refused": turned_away, "split_groups": _split_groups(network, held)}
    if kind is ProblemKind.PROVIDER_INTERFERENCE:
        return _interference_keys(network, held) | keys
    cells = [cell for cell in network.cells if cell.id not in turned_away]
    short = {c.id: c.demand - len(held[c.id]) for c in cells if len(held[c.id]) < c.demand}
    asked = sum(cell.most - cell.demand for cell in cells)
    beyond = sum(max(0, min(cell.most, len(held[cell.id])) - cell.demand) for cell in cells)
    wanted: Counter[str] = Counter()
    served: Counter[str] = Counter()
    for cell in cells:
        wanted[cell.owner] += cell.most
        served[cell.owner] += min(cell.most, len(held[cell.id]))
    weights = {name: network.weights.get(name, 1.0) for name in sorted(wanted)}
    shares = [served[name] / wanted[name] / weights[name] for name in weights if wanted[name]]
    return keys | {
        "asked_beyond_minimum": asked,
        "served_beyond_minimum": beyond,
        "share_beyond_minimum": share(beyond, asked),
        "shortfall": sum(short.values()),
        "short": short,
        "jain_index": share(sum(shares) ** 2, len(shares) * sum(each**2 for each in shares)),
        "providers": {
            name: {"weight": weight, "asked": wanted[name], "served": served[name]}
            for name, weight in weights.items()
            if network.has_providers
        },
    }


def bound_keys(keys: dict[str, Any], bound: float) -> dict[str, Any]:
    """The optimum's bound, as a share."""
    whole = keys.get("asked_beyond_minimum", keys.get("interference_possible", 0))
    return {"share_bound": share(bound, whole)}


def share(part: float, whole: float) -> float | None:
    return round(part / whole, SHARE_DIGITS) if whole else None


def _interference_keys(network: Network, held: Assignment) -> dict[str, Any]:
    on = [set(held[cell]) for cell in network.ids]
    penalties = link_penalties(network).items()
    left = sum(penalty * len(on[a] & on[b]) for (a, b), penalty in penalties)
    possible = sum(penalty * len(on[a]) * len(on[b]) for (a, b), penalty in penalties)
    return {
        "interference": left,
        "interference_possible": possible,
        "interference_share": share(left, possible) or 0.0,
    }


def _split_groups(network: Network, held: Assignment) -> list[str]:
    """The soft-handoff groups whose members on the air have no channel in common."""
    split = []
    for name, members in network.groups.items():
        on = [set(channels) for member in members if (channels := held[network.ids[member]])]
        if on and not set.intersection(*on):
            split.append(name)
    return split


def breaches(
    network: Network, held: Assignment, kind: ProblemKind, band: Sequence[int] | None
) -> list[str]:
    """What no plan may do, apart from conflicts."""
    turned_away, size = refused(network, band), len(band or PAPER_BAND)
    top = {cell.id: 0 if cell.id in turned_away else min(cell.most, size) for cell in network.cells}
    faults = {
        "cell with more than it asked for, or a refused request": [
            cell for cell in top if len(held[cell]) > top[cell]
        ],
        "cell with less than its maximum": [
            cell for cell in top if kind is not ProblemKind.DEMAND and len(held[cell]) < top[cell]
        ],
        "group with no common channel": _split_groups(network, held),
    }
    return [
        f"{counted(len(names), what.partition(' ')[0])} {what.partition(' ')[2]}: "
        + listed([quoted(name) for name in names], 5)
        for what, names in faults.items()
        if names
    ]


def retuned(before: Sequence[int], after: Sequence[int]) -> int:
    """The channels that a station takes up."""
    return len(set(after).difference(before))


def service_warnings(keys: dict[str, Any]) -> list[str]:
    turned_away = list(keys.get("refused", {}).items())
    warnings = [f"the request of {quoted(cell)} is refused: {why}" for cell, why in turned_away[:5]]
    if len(turned_away) > 5:
        warnings.append(f"{counted(len(turned_away), 'request')} refused in all; see --json")
    if short := keys.get("short"):
        who = listed([f"{quoted(cell)} by {missing}" for cell, missing in short.items()], 10)
        warnings.append(f"{counted(len(short), 'station')} short of the minimum: {who}")
    return warnings
