"""Set anneal against the best plans known, in virtual time, at 10% loss and for 120 s.

python benchmarks/anneal_study.py bands FILE [--seeds 3]   FILE lists bands that are too small
python benchmarks/anneal_study.py throughput [--seeds 20]  on the layouts of the mif study

FILE is a CSV file with the cells, range and seed of a random network, the channels, and the fewest
conflicts known. It exits with 1 if anneal leaves over 1.06 times those, or gets less than 99.5% of
the central search's throughput, or if a cell switches over 1.5 times or sends over 5 kB.
"""

import argparse
import csv
import itertools
import sys
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import cochannel


class Outcome(NamedTuple):
    value: float
    best: float
    seconds: float
    switches: float
    bytes: float


def outcome(network: str, key: str, best: float, **options: object) -> Outcome:
    options |= {"virtual": True, "central": False, "loss": 0.1, "duration": 120}
    result = cochannel.run(network, "anneal", **options)
    if result["converged_s"] is None or result["silent"]:
        sys.exit(f"anneal did not settle on {network}")
    each = (result["switches"] / result["cells"], result["air"]["bytes"] / result["cells"])
    return Outcome(result[key], best, result["converged_s"], *each)


def report(name: str, outcomes: list[Outcome]) -> tuple[float, bool]:
    """Prints the means. Gives their ratio to the best, and whether the costs are in bounds."""
    mean = Outcome(*map(fmean, zip(*outcomes, strict=True)))
    print(
        f"| {name} | {mean.value:.2f} | {mean.best:.2f} | {mean.value / mean.best:.4f} "
        f"| {mean.seconds:.0f} | {mean.switches:.2f} | {mean.bytes:,.0f} |",
        flush=True,
    )
    return mean.value / mean.best, mean.switches <= 1.5 and mean.bytes <= 5000


def bands(path: Path, seeds: int) -> bool:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    groups: dict[str, list[Outcome]] = {}
    for row, seed in itertools.product(rows, range(seeds)):
        network = "random:cells={cells},range={range},seed={seed}".format(**row)
        best, channels = int(row["conflicts"]), int(row["channels"])
        name = "Range {range}, {channels} channels".format(**row)
        found = outcome(network, "conflicts", best, seed=seed, channels=channels)
        groups.setdefault(name, []).append(found)
    figures = [report(name, outcomes) for name, outcomes in groups.items()]
    return all(ratio <= 1.06 and cheap for ratio, cheap in figures)


def throughput(seeds: int) -> bool:
    figures = []
    for aps in (25, 50):
        outcomes, aim = [], {"objective": "throughput", "channels": 4}
        for seed in range(seeds):
            network = f"random:cells={aps},side=100,seed={seed}"
            best = cochannel.plan(network, **aim)["throughput_mbps"]
            outcomes.append(outcome(network, "throughput_mbps", best, seed=seed, **aim))
        figures.append(report(f"{aps} APs, Mbit/s", outcomes))
    return all(ratio >= 0.995 and cheap for ratio, cheap in figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    studies = parser.add_subparsers(dest="study", required=True)
    tight = studies.add_parser("bands")
    tight.add_argument("file", type=Path)
    tight.add_argument("--seeds", type=int, default=3)
    studies.add_parser("throughput").add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    print(
        "| Networks | anneal | Best | Ratio | Settled, s | Switches | Bytes |\n" + "|---" * 7 + "|"
    )
    if options.study == "bands":
        return int(not bands(options.file, options.seeds))
    return int(not throughput(options.seeds))


if __name__ == "__main__":
    sys.exit(main())
