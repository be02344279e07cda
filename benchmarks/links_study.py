"""The methods that the built-in study `links` leaves out, on its layouts of fixed links.

    python benchmarks/links_study.py [--layouts 10] [--links 150] [--work 2]

Each search gets the same counted work, so the table is the same on every machine. A method that
finds no plan within the range limit on some layout is averaged over the others, and says so.
"""

import argparse
from collections import defaultdict
from statistics import mean

from cochannel import NoSolutionError, load_network
from cochannel.central.optimum import verified
from cochannel.networks import ProblemKind
from cochannel.solvers import Tuning, solve

RANGE_LIMIT_MHZ = 600
BALANCED = Tuning(balance=0.4)
ROWS = [
    ("cog", "count", None),
    ("hybrid", "count", None),
    ("enhanced-cog", "count", BALANCED),
    ("tabu", "count", None),
    ("tabu", "span", None),
    ("auto", "count", None),
    ("auto", "span", None),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--layouts", type=int, default=10)
    parser.add_argument("--links", type=int, default=150)
    parser.add_argument("--work", type=float, default=2.0)
    args = parser.parse_args()
    figures, bounds = defaultdict(list), defaultdict(list)
    for seed in range(args.layouts):
        network = load_network(f"links:count={args.links},seed={seed}")
        raster = network.raster
        band = range(1, raster.span_within(RANGE_LIMIT_MHZ) + 1)
        for method, objective, tuning in ROWS:
            options = {"objective": objective, "method": method, "tuning": tuning}
            try:
                found = solve(
                    network, channels=band, time_limit=args.work, repeatable=True, **options
                )
            except NoSolutionError:
                continue
            findings = verified(network, found, ProblemKind.of(network, objective), band)
            unit = raster.range_mhz if objective == "span" else int
            row = len(findings.channels), raster.range_mhz(findings.span), unit(found.bound)
            figures[method, objective].append(row)
            for name, bound in found.details["bounds"].items() if method == "auto" else ():
                bounds[name].append(unit(bound))
    print("| Method | Objective | Layouts solved | Count | Range, MHz | Bound |")
    for method, objective, _ in ROWS:
        rows = figures[method, objective]
        means = " | ".join(f"{mean(column):.1f}" for column in zip(*rows, strict=True))
        print(f"| `{method}` | {objective} | {len(rows)} | {means} |")
    for name, values in bounds.items():
        print(f"bound {name}: {mean(values):.1f}")


if __name__ == "__main__":
    main()
