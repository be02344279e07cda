"""Run the hopping study of Hollós et al. (2007) in virtual time, beside the reference figures.

python benchmarks/hopping_study.py HOPPING_CSV [--seeds 80]
"""

import argparse
import csv
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

import cochannel

HOPPING = {"t_max": 10, "t_sense": 0.1, "duration": 1000}


def measure(row: dict[str, str]) -> dict[str, float]:
    network = cochannel.load_network("random:cells={cells},range={range},seed={seed}".format(**row))
    seed, chromatic = int(row["seed"]), int(row["chromatic"])
    runs = {
        "dlf": cochannel.run(network, "dlf", virtual=True, seed=seed),
        "dha": cochannel.run(network, "dha", virtual=True, seed=seed, **HOPPING),
        "ch": cochannel.run(network, "ch", virtual=True, seed=seed, **HOPPING),
    }
    optimum = runs["dlf"]["optimum"]
    wrong = not optimum["proven"] or optimum["value"] != chromatic
    wrong |= runs["ch"]["channels_used"] != chromatic + 1
    for run in runs.values():
        hopping = run["hopping"] or {}
        wrong |= bool(run["collisions"] or hopping.get("overstays") or hopping.get("blind_hops"))
    figures = {"χ": optimum["value"]}
    for name, run in runs.items():
        figures[name] = run["channels_used"]
        if name in row:
            figures[f"{name} ref."] = int(row[name])
    figures |= {f"{name} kB": run["messages"]["wire_bytes"] / 1000 for name, run in runs.items()}
    return figures | {"wrong": wrong}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", help="columns: cells, range, seed, chromatic, dlf, dha")
    parser.add_argument("--seeds", type=int, default=80)
    options = parser.parse_args()
    with open(options.reference, newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["seed"]) < options.seeds]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, rows, chunksize=4))
    groups = defaultdict(list)
    for row, result in zip(rows, results, strict=True):
        groups[row["cells"], row["range"]].append(result)
    names = [name for name in results[0] if name != "wrong"]
    print("| Cells | Range |", " | ".join(names), "|\n|" + "---|" * (len(names) + 2))
    for setting, group in groups.items():
        means = (f"{fmean(r[n] for r in group):.{0 if 'kB' in n else 2}f}" for n in names)
        print("|", " | ".join((*setting, *means)), "|")
    wrong = sum(result["wrong"] for result in results)
    print(f"\nA wrong χ, ch not at χ+1, a collision or a breach: {wrong} of {len(rows)} graphs")


if __name__ == "__main__":
    main()
