"""Check that a protocol's CPU time grows about as fast as its deliveries, in virtual time.

python benchmarks/growth.py mif [--cells 100,300] [--network random:cells={cells}] [--duration S]

Each size is run `--repeats` times, in turn with the others, and its least CPU time counts. It exits
with 1 if, from the first size to the last, that grows over 1.4 times as fast as the deliveries.
"""

import argparse
import math
import sys
import time

import cochannel

LIMIT = 1.4


def measured(options: argparse.Namespace, cells: int) -> tuple[float, int]:
    """The CPU seconds and the deliveries of one run."""
    network, began = options.network.format(cells=cells), time.process_time()
    result = cochannel.run(
        network, options.protocol, virtual=True, central=False, duration=options.duration
    )
    seconds = time.process_time() - began
    if result["converged_s"] is None:
        sys.exit(f"{options.protocol} did not settle on {network}, so its time says nothing")
    return seconds, result["messages"]["delivered"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("protocol")
    parser.add_argument("--cells", default="100,300")
    parser.add_argument("--network", default="random:cells={cells}")
    parser.add_argument("--duration", type=float)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    sizes = [int(each) for each in options.cells.split(",")]
    measured(options, 10)  # The first run also pays for the imports.
    least = dict.fromkeys(sizes, (math.inf, 0))
    for cells in sizes * options.repeats:
        least[cells] = min(least[cells], measured(options, cells))
    print("| Cells | CPU, s | Deliveries | µs for each |\n|---|---|---|---|")
    for cells, (seconds, deliveries) in least.items():
        print(f"| {cells} | {seconds:.2f} | {deliveries:,} | {1e6 * seconds / deliveries:.1f} |")
    cpu, work = (
        last / first for first, last in zip(least[sizes[0]], least[sizes[-1]], strict=True)
    )
    print(f"\nCPU time grows {cpu:.1f} times and deliveries {work:.1f} times: {cpu / work:.2f}")
    return int(cpu / work > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
