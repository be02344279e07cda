"""Run the hopping study of Hollós et al. (2007) in virtual time, beside the reference figures.

python benchmarks/hopping_study.py HOPPING_CSV [--seeds 80] [--protocols dlf,dha,ch,drh,drh:all]
"""

import argparse
import csv
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

import cochannel

HOPPING = {"t_max": 10, "t_sense": 0.1, "duration": 1000}


def measure(protocols: list[str], row: dict[str, str]) -> dict[str, float]:
    network = cochannel.load_network("random:cells={cells},range={range},seed={seed}".format(**row))
    seed, chromatic = int(row["seed"]), int(row["chromatic"])
    runs, wrong = {}, False
    for name in protocols:
        protocol, _, horizon = name.partition(":")
        options = ({} if protocol == "dlf" else HOPPING) | ({"horizon": horizon} if horizon else {})
        run = runs[name] = cochannel.run(network, protocol, virtual=True, seed=seed, **options)
        optimum, hopping = run["optimum"], run["hopping"] or {}
        wrong |= not optimum["proven"] or optimum["value"] != chromatic
        wrong |= protocol == "ch" and run["channels_used"] != chromatic + 1
        wrong |= bool(run["collisions"] or hopping.get("overstays") or hopping.get("blind_hops"))
        wrong |= bool(run["silent"]) or run["converged_s"] is None
    figures = {"χ": optimum["value"]}
    for name, run in runs.items():
        figures[name] = run["channels_used"]
        if name.startswith("drh"):
            figures[f"{name} at χ+1"] = run["channels_used"] <= chromatic + 1
        if name in row:
            figures[f"{name} ref."] = int(row[name])
    figures |= {f"{name} kB": run["messages"]["wire_bytes"] / 1000 for name, run in runs.items()}
    return figures | {"wrong": wrong}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", help="columns: cells, range, seed, chromatic, dlf, dha")
    parser.add_argument("--seeds", type=int, default=80)
    parser.add_argument("--protocols", default="dlf,dha,ch,drh", help="drh:H sets the horizon")
    options = parser.parse_args()
    with open(options.reference, newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["seed"]) < options.seeds]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, options.protocols.split(",")), rows, chunksize=4))
    groups = defaultdict(list)
    for row, result in zip(rows, results, strict=True):
        groups[row["cells"], row["range"]].append(result)
    names = [name for name in results[0] if name != "wrong"]
    print("| Cells | Range |", " | ".join(names), "|\n|" + "---|" * (len(names) + 2))
    for setting, group in groups.items():
        means = (f"{fmean(r[n] for r in group):.{0 if 'kB' in n else 2}f}" for n in names)
        print("|", " | ".join((*setting, *means)), "|")
    wrong = sum(result["wrong"] for result in results)
    faults = "A wrong χ, ch not at χ+1, a collision, a breach or a silent cell"
    print(f"\n{faults}: {wrong} of {len(rows)} graphs")


if __name__ == "__main__":
    main()
