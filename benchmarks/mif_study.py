"""Compare mif-local with mif in virtual time.

python benchmarks/mif_study.py throughput [--seeds 100]  on the layouts of Qin, Guo and Berry (2005)
python benchmarks/mif_study.py scale [--seeds 3]         cost per AP as the network grows

It exits with 1 if mif-local, at a range of 40 m or none, gets less than 99.5% of mif's throughput,
or if its deliveries per AP grow by more than half from 200 APs to 2,000.
"""

import argparse
import math
import sys
from statistics import fmean

import cochannel
from cochannel.runners.virtual import TRANSIT_S

DISCOVERY_ROUNDS = 2


def runs(protocol: str, seeds: int, aps: int, side: float, reach: float | None) -> list[dict]:
    layout = f"random:cells={aps},side={side}" + (f",range={reach}" if reach else "")
    return [
        cochannel.run(f"{layout},seed={seed}", protocol, virtual=True, central=False, seed=seed)
        for seed in range(seeds)
    ]


def mean(results: list[dict], key: str) -> float:
    return fmean(result[key] for result in results)


def cost(results: list[dict]) -> tuple[float, float, float]:
    """Publishes and deliveries per AP, and the longest chain of messages after discovery."""

    def per_ap(count: str) -> float:
        return fmean(result["messages"][count] / result["cells"] for result in results)

    choosing = mean(results, "converged_s") - DISCOVERY_ROUNDS * results[0]["settings"]["round"]
    return per_ap("published"), per_ap("delivered"), choosing / TRANSIT_S


def row(*values: object) -> None:
    print(f"| {' | '.join(map(str, values))} |", flush=True)


def throughput(seeds: int) -> bool:
    costs = ("Published per AP", "Delivered per AP", "Message rounds")
    row("APs", "Protocol", "Range, m", "Total, Mbit/s", "Of mif", "Worst AP, Mbit/s", *costs)
    row(*["---"] * 9)
    passed = True
    for aps in (25, 50):
        reference = None
        for protocol, reach in [("mif", None), *(("mif-local", r) for r in (None, 40, 30))]:
            results = runs(protocol, seeds, aps, 100, reach)
            total, worst = mean(results, "throughput_mbps"), mean(results, "worst_throughput_mbps")
            reference = reference or total
            figures = (f"{total:.2f}", f"{total / reference:.2%}", f"{worst:.2f}")
            row(aps, protocol, reach or "none", *figures, *(f"{n:.1f}" for n in cost(results)))
            passed &= reach == 30 or total >= 0.995 * reference
    return passed


def scale(seeds: int) -> bool:
    """The density is the paper's lower one, 25 APs on 100 m by 100 m, and the range is 40 m."""
    row("APs", "Mean neighbours", "Published per AP", "Delivered per AP", "Message rounds")
    row(*["---"] * 5)
    delivered = {}
    for aps in (200, 600, 2000):
        results = runs("mif-local", seeds, aps, 100 * math.sqrt(aps / 25), 40)
        delivered[aps] = cost(results)[1]
        row(aps, *(f"{n:.1f}" for n in (2 * mean(results, "links") / aps, *cost(results))))
    print(f"\nDeliveries per AP, 2,000 APs against 200: {delivered[2000] / delivered[200]:.2f}")
    return delivered[2000] <= 1.5 * delivered[200]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["throughput", "scale"])
    parser.add_argument("--seeds", type=int)
    options = parser.parse_args()
    study, seeds = (throughput, 100) if options.study == "throughput" else (scale, 3)
    sys.exit(not study(options.seeds or seeds))


if __name__ == "__main__":
    main()
