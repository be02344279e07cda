"""Whether a protocol can serve a network as it is asked to, and what each cell is told of it."""

from cochannel.central.own_plans import check_problem
from cochannel.errors import InputError
from cochannel.inputs.features import ALLOWED, SEPARATIONS
from cochannel.inputs.planners import is_own_planner
from cochannel.inputs.wording import listed
from cochannel.networks import Network, ProblemKind
from cochannel.networks.band import shares_band
from cochannel.options.declaring import declared
from cochannel.options.running import Emulating
from cochannel.setup.protocols import Entry, entry_of, takers, those
from cochannel.setup.wifi import check_served, obstacle
from cochannel.solvers import Tuning, method_for
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.core.requirements import Needs, Rule, runs_of

MAX_NETWORK_WIDE_CELLS = 3_000


def serving(
    network: Network, name: str, options: Emulating, band: tuple[int, ...] | None
) -> tuple[type[Protocol], str]:
    """The form of a protocol that keeps the network's constraints, and the run's objective.

    A protocol that cannot keep them all, or has no use for an option, is refused.
    """
    entry, features = entry_of(name), network.features
    if unserved := [each for each in features if each not in entry.serves]:
        able = those(lambda other: set(features).issubset(other.serves))
        cause = f"--protocol {name} cannot serve this network's {listed(unserved)}"
        raise InputError(f"{cause}; use --protocol {able}" if able else cause)
    for key, option in declared(Emulating).items():
        if not entry.has_use_for(key) and getattr(options, key) != option.default:
            cause = f"{option.flag} has no effect on this protocol"
            raise InputError(f"{cause}; use --protocol {takers(key)}")
    objective, method = options.objective, options.method or "auto"
    if network.wifi:
        check_served(network, name, band)
    hops = entry.plain.cell_class.hops
    fewest_conflicts = shares_band(network, band) and entry.aims[0] == "count" and not hops
    unstated = objective is None and (method == "auto" or is_own_planner(method))
    if fewest_conflicts and (objective == "interference" or unstated):
        objective = "interference"
    elif objective is None:
        # Channels that must be spaced, and may lie anywhere, cost the band that they cover.
        spaced = SEPARATIONS in features and ALLOWED not in features
        objective = "span" if spaced and method not in ("dsatur", "ilp") else entry.aims[0]
    elif objective not in entry.aims:
        raise InputError(f"--protocol {name} takes --objective {' or '.join(entry.aims)}")
    kind = ProblemKind.of(network, objective)
    sharing = kind is ProblemKind.WIFI_CONFLICTS and fewest_conflicts
    served = sharing or entry.aims[0] == objective or kind is ProblemKind.WEIGHTED_CONSTRAINTS
    if objective == "interference" and not served:
        cause = f"--protocol {name} adds up penalties, and this network has none, or has providers"
        raise InputError(f"{cause}; use cochannel plan --objective interference")
    if is_own_planner(method):
        check_problem(network, kind, Tuning())
    else:
        method_for(network, kind, method)
    _check_size(network, name, entry)
    chosen = entry.has_use_for("method") and (objective, method) != ("count", "auto")
    needy = features or chosen or obstacle(network, band)
    form = entry.with_needs if entry.with_needs and needy else entry.plain
    if entry.sharing and sharing:
        form = entry.sharing
    return form.cell_class, objective


def _check_size(network: Network, name: str, entry: Entry) -> None:
    cells = len(network.cells)
    if entry.max_deliveries is not None:
        deliveries = sum(len(neighbours) ** 2 for neighbours in network.neighbours)
        if deliveries > entry.max_deliveries:
            raise InputError(
                f"these APs have so many neighbours that {name} would take about {deliveries:,} "
                f"deliveries; the limit is {entry.max_deliveries:,}. Give a shorter --range"
            )
    if entry.plain.cell_class.network_wide and cells > MAX_NETWORK_WIDE_CELLS:
        raise InputError(
            f"in this protocol every cell hears of every other, which is too much for {cells:,} "
            f"cells; the limit is {MAX_NETWORK_WIDE_CELLS:,}"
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
