"""What `plan` takes and gives only for the spectrum broker's two objectives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.values import Weights
from cochannel.measure import service
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.providers import with_policy
from cochannel.run_folder.reading import read_result


def with_options(
    network: Network, kind: ProblemKind, weights: Weights | None, site_penalty: int | None
) -> Network:
    if weights is not None and kind is not ProblemKind.DEMAND:
        raise InputError("--weights has an effect only with --objective demand")
    if site_penalty is not None and kind is not ProblemKind.PROVIDER_INTERFERENCE:
        raise InputError("--site-penalty has an effect only on interference between providers")
    return with_policy(network, weights, site_penalty)


def previous_plan(network: Network, path: Path) -> Assignment:
    """Stations may have come and gone since."""
    assignment = read_result(path).assignment
    if assignment.keys().isdisjoint(network.ids):
        raise InputError("this result has no cell of the network", path)
    return assignment


def complete(
    result: dict[str, Any],
    network: Network,
    kind: ProblemKind,
    band: Sequence[int] | None,
    previous: Assignment | None,
) -> list[str]:
    """Add the measures of service to a result, and give the warnings."""
    held = result["assignment"]
    result |= service.service_keys(network, held, kind, band)
    result["optimum"] |= service.bound_keys(result, result["optimum"]["bound"])
    if kind is ProblemKind.DEMAND:
        result["optimum"]["shortfall_bound"] = result.pop("shortfall_bound")
        result["settings"]["weights"] = dict(network.weights)
    else:
        result["settings"]["site_penalty"] = network.site_penalty
    if previous is not None:
        result["retuned"] = sum(service.retuned(previous.get(c, ()), held[c]) for c in held)
    return service.service_warnings(result)
