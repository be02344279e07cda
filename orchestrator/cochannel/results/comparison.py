"""The results of several runs on one network, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

from cochannel.networks import Network, ProblemKind
from cochannel.results.shared_keys import network_keys, throughput_warnings
from cochannel.results.wifi import present_keys

Result = dict[str, Any]


def comparison(network: Network, results: Sequence[Result], skipped: Mapping[str, str]) -> Result:
    """Each run is as `run` gave it, but for `optimum` and `gap`, which use one yardstick.

    A search that proves nothing may find more in one run than in another.
    """
    runs = {}
    for result in results:
        peers = [other for other in results if other["objective"] == result["objective"]]
        runs[result["protocol"]] = result | _against_best(result, peers)
    shared = [*network.warnings]
    for objective in dict.fromkeys(result["objective"] for result in results):
        kind = ProblemKind.of(network, objective)
        shared += [each for each in throughput_warnings(network, kind) if each not in shared]
    warnings = list(shared)
    warnings += [f"{name} was left out: {cause}" for name, cause in skipped.items()]
    for name, run in runs.items():
        warnings += [f"{name}: {each}" for each in run["warnings"] if each not in shared]
    keys = network_keys(network) | present_keys(network)
    return keys | {"runs": runs, "skipped": dict(skipped), "warnings": warnings}


def _against_best(result: Result, peers: Sequence[Result]) -> Result:
    own = result["optimum"]
    # Under `demand` a value and its bound hold only for one shortfall, which may differ by run.
    if own is None or result["objective"] == "demand":
        return {}
    optima = [peer["optimum"] for peer in peers if peer["optimum"] is not None]
    best, tightest = (max, min) if result["objective"] == "throughput" else (min, max)
    value = best(optimum["value"] for optimum in optima)
    bound = tightest(optimum["bound"] for optimum in optima)
    proven = value == bound or any(optimum["proven"] for optimum in optima)

    def widened(gap: float | None) -> float | None:
        return None if gap is None else round(gap + abs(value - own["value"]), 6)

    keys = {"optimum": own | {"value": value, "bound": bound, "proven": proven}}
    if (final := result.get("final")) and not result["absent"]:
        keys["final"] = final | {"optimum": value, "proven": proven, "gap": widened(final["gap"])}
    return keys | {"gap": widened(result["gap"])}
