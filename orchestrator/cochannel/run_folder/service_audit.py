"""The part of `check` that concerns the spectrum broker's two objectives."""

from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.measure import service
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.formats.demands import with_requests
from cochannel.networks.providers import with_policy
from cochannel.run_folder.reading import Stored


def as_served(network: Network, stored: Stored) -> Network:
    """With the result's weights and site penalty, and the demands with which its run ended."""
    requests = {}
    for cell, request in (stored.value("leases", "last_demands", kind=dict) or {}).items():
        match request:
            case [int(minimum), int(maximum)] if 0 <= min(request) <= max(request) < 10**9:
                requests[cell] = minimum, maximum
            case _:
                cause = f"leases.last_demands must give {quoted(cell)} a minimum and a maximum"
                raise InputError(cause, stored.path)
    weights = stored.value("settings", "weights", kind=dict) or None
    penalty = stored.value("settings", "site_penalty", kind=int)
    try:
        return with_policy(with_requests(network, requests), weights, penalty)
    except InputError as error:
        raise InputError(f"its settings do not fit this network: {error}", stored.path) from None


def audit_service(
    network: Network, stored: Stored, held: Assignment, kind: ProblemKind
) -> tuple[dict[str, Any], list[str]]:
    """A run may end amid a handover or an outage. It need only be true to what it served."""
    band = stored.value("settings", "channels", kind=list)
    keys = service.service_keys(network, held, kind, band)
    problems = [
        f"the result's {key} are not those of its assignment"
        for key in ("providers", "split_groups")
        if key in keys and stored.summary.get(key, keys[key]) != keys[key]
    ]
    if stored.summary.get("short", keys.get("short")) != keys.get("short"):
        problems.append("the stations that fall short are not those that the result names")
    if stored.value("providers", kind=dict) and not network.has_providers:
        problems.insert(0, "the result has providers, and this network has none; see --columns")
    if stored.value("leases", kind=dict) is None:
        problems += service.breaches(network, held, kind, band)
        problems += service.service_warnings({"short": keys.get("short")})
    return keys, problems
