"""Which protocols keep which constraints, and what each cell is told of its own."""

from cochannel.errors import InputError
from cochannel.inputs.wording import listed
from cochannel.networks.model import (
    ALLOWED,
    CONTRARY,
    DEMANDS,
    EXACT,
    GROUPS,
    PENALTIES,
    SEPARATIONS,
    Network,
)
from cochannel.networks.providers import pays_per_channel
from cochannel.solvers import method_for
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.core.requirements import Needs, Rule, runs_of
from cochannel_agents.protocols import WITH_NEEDS

_DLF_SERVES = (DEMANDS, SEPARATIONS, ALLOWED)
_SERVES = {
    "dlf": _DLF_SERVES,
    "central": (*_DLF_SERVES, EXACT, PENALTIES),
    "lease": (DEMANDS, PENALTIES, GROUPS, CONTRARY),
}
AIMS = {"central": ("count", "span", "interference"), "dlf": ("count", "span")}
"""The protocols that have a choice of objective."""


def serving(
    network: Network, protocol: type[Protocol], name: str, objective: str | None, method: str | None
) -> tuple[type[Protocol], str]:
    """The form of a protocol that keeps the network's constraints, and the run's objective.

    A protocol that cannot keep them all is refused.
    """
    features = network.features
    if unserved := [each for each in features if each not in _SERVES.get(name, ())]:
        able = " or ".join(each for each in _SERVES if set(features).issubset(_SERVES[each]))
        cause = f"--protocol {name} cannot serve this network's {listed(unserved)}"
        raise InputError(f"{cause}; use --protocol {able}" if able else cause)
    if method is not None and name != "central":
        raise InputError(f"--method has no effect on --protocol {name}; use --protocol central")
    possible = AIMS.get(name, (protocol.objective,))
    if objective is None:
        # Channels that must be spaced, and may lie anywhere, cost the band that they cover.
        spaced = SEPARATIONS in features and ALLOWED not in features
        objective = "span" if spaced and method not in ("dsatur", "ilp") else possible[0]
    elif objective not in possible:
        raise InputError(f"--protocol {name} takes --objective {' or '.join(possible)}")
    if objective == "interference" and pays_per_channel(network):
        cause = f"--protocol {name} adds up penalties, and this network has none, or has providers"
        raise InputError(f"{cause}; use cochannel plan --objective interference")
    method_for(network, objective, method or "auto")
    chosen = name == "central" and (objective, method or "auto") != ("count", "auto")
    return WITH_NEEDS.get(name, protocol) if features or chosen else protocol, objective


def refuse_leases(protocol: str | None) -> None:
    if protocol == "lease":
        raise InputError(
            "--protocol lease cannot be deployed; use cochannel run, with --broker for an MQTT "
            "broker of your own"
        )


def refuse_in_deployment(network: Network) -> None:
    if network.features:
        raise InputError(
            f"deployed agents cannot serve this network's {listed(network.features)}; "
            "use cochannel run, with --broker for a broker of your own"
        )


def needs_of(network: Network, agent: str) -> Needs:
    if agent == CENTRAL or not network.features:
        return Needs()
    index = network.index[agent]
    cell = network.cells[index]
    rules = [Rule(network.ids[each.b], *each[2:]) for each in network.constraints_of[index]]
    stated = {rule.cell for rule in rules if rule != Rule(rule.cell, 1)}
    return Needs(
        cell.demand,
        cell.separation,
        None if cell.allowed is None else runs_of(cell.allowed),
        cell.preference,
        tuple(rule for rule in rules if rule.cell in stated),
    )
