"""Set the five baselines against plain loops of the same rules, in virtual time.

python benchmarks/baselines_study.py FOLDER [--graphs 80] [--protocols cfl,dsa]

FOLDER has the loops' results in baselines.csv, and the graphs' chromatic numbers in hopping.csv.
It exits with 1 if a mean is more than three standard errors of the difference from the loop's.
"""

import argparse
import csv
import math
import sys
from pathlib import Path
from statistics import fmean, stdev

import cochannel

ROUNDS, ROUND_S = 400, 0.25


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def conflicts(protocol: str, spare: int, graph: dict[str, str]) -> int:
    result = cochannel.run(
        f"random:cells=30,range=0.35,seed={graph['seed']}",
        protocol,
        virtual=True,
        central=False,
        seed=int(graph["seed"]),
        channels=int(graph["chromatic"]) + spare,
        duration=ROUNDS * ROUND_S,
    )
    return int(result["conflicts"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--graphs", type=int, default=80)
    parser.add_argument("--protocols", default="random,least-congested,cfl,dsa,mgm")
    options = parser.parse_args()
    known = rows(options.folder / "hopping.csv")
    graphs = [g for g in known if (g["cells"], g["range"]) == ("30", "0.35")][: options.graphs]
    print(
        "| Protocol | Channels | Conflicts | Plain loop | Solved | Plain loop |\n"
        + "|---" * 6
        + "|"
    )
    agreed = True
    for loop in rows(options.folder / "baselines.csv"):
        if (protocol := loop["protocol"]) in options.protocols.split(","):
            ours = [conflicts(protocol, int(loop["channels"][3:]), graph) for graph in graphs]
            mean, error = fmean(ours), stdev(ours) / math.sqrt(len(ours))
            theirs, their_error = float(loop["mean_conflicts"]), float(loop["standard_error"])
            agreed &= abs(mean - theirs) <= 3 * math.hypot(error, their_error)
            print(
                f"| `{protocol}` | {loop['channels']} | {mean:.2f} ± {error:.2f} "
                f"| {theirs:.2f} ± {their_error:.2f} | {ours.count(0) / len(ours):.2f} "
                f"| {loop['share_solved']} |",
                flush=True,
            )
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())
