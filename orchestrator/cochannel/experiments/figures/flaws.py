"""What can make a point of a figure look better than it is."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

Run = Mapping[str, Any]
"""Its measures. One that failed has none."""

MOST_SILENT_SHARE = 0.1
_NEEDS_AIRTIME = ("collision", "overstays", "blind_hops", "primary_overlap", "airtime_lost")
"""Parts of the names of measures that count harm which a silent cell cannot do or suffer."""
_OF_THE_PLAN = (
    "channels_used",
    "span",
    "gap",
    "conflicts",
    "throughput_mbps",
    "fairness",
    "converged",
)
"""Endings of the names of measures that an outage cannot flatter once every cell is back."""
_COUNTED_BY = {
    "converged": "not converged",
    "silent": "silent",
    "absent": "with cells off",
    "shortfall": "short of channels",
    "overloaded": "overloaded",
}
"""A flaw cannot flatter the figure that counts it."""


def flaws_of(run: Run, y: str) -> list[str]:
    silent = run.get("silent") or (y.startswith("present_") and run.get("present_without_channel"))
    short = run.get("shortfall") or run.get("served", 0) < run.get("demand", 0)
    long_silent = run.get("silent_share", 0) > MOST_SILENT_SHARE
    flaws = {
        "failed": not run,
        "not converged": run.get("converged") == 0,
        "often upset": run.get("upsets") and run.get("converged"),
        "silent": silent,
        "long silent": long_silent and not silent and any(part in y for part in _NEEDS_AIRTIME),
        "with cells off": run.get("absent"),
        "short of channels": short and not (silent or run.get("absent")),
        "cut off": run.get("interrupted") or run.get("complete") == 0,
        "overloaded": run.get("overloaded"),
    }
    if not any(flaws.values()):  # Whatever else marks a run's own table marks its point too.
        flaws["with caveats"] = run.get("caveats") and not y.endswith(_OF_THE_PLAN)
    return [words for words, applies in flaws.items() if applies and words != _COUNTED_BY.get(y)]


def tally(
    y: str, runs: Mapping[int, Run], bases: Mapping[int, Run], valued: Collection[int]
) -> dict[str, Any]:
    """The counts of a point. `runs` and their `bases` are by seed, and those `valued` are in it."""
    found = {seed: flaws_of(run, y) for seed, run in runs.items()}
    flawed_bases = {seed for seed, run in bases.items() if flaws_of(run, y)}
    counts = Counter(flaw for flaws in found.values() for flaw in flaws)
    counts["with flawed baseline"] = len(flawed_bases)
    remarks = [f"{len(valued)} of {len(runs)}"] if 0 < len(valued) < len(runs) else []
    remarks += [f"{count} {flaw}" for flaw, count in counts.items() if count]
    converged = [run["converged"] for run in runs.values() if "converged" in run]
    return {
        "n": len(valued),
        "converged": sum(converged) if converged else None,
        "flawed": sum(bool(found[s]) or s in flawed_bases or s not in valued for s in runs),
        "remarks": "; ".join(remarks),
    }
