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


def measure(protocols: list[str], duration: float, row: dict[str, str]) -> dict[str, float]:
    network = cochannel.load_network("random:cells={cells},range={range},seed={seed}".format(**row))
    seed, chromatic = int(row["seed"]), int(row["chromatic"])
    figures, wrong = {"χ": chromatic}, False
    for name in protocols:
        protocol, _, horizon = name.partition(":")
        options = {} if protocol == "dlf" else {"t_max": 10, "t_sense": 0.1, "duration": duration}
        options |= {"horizon": horizon} if horizon else {}
        run = cochannel.run(network, protocol, virtual=True, seed=seed, **options)
        optimum, hopping = run["optimum"], run["hopping"] or {}
        wrong |= not optimum["proven"] or optimum["value"] != chromatic
        wrong |= protocol == "ch" and run["channels_used"] != chromatic + 1
        wrong |= bool(run["collisions"] or hopping.get("overstays") or hopping.get("blind_hops"))
        wrong |= bool(run["silent"]) or run["converged_s"] is None
        figures[name] = run["channels_used"]
        if name in row:
            figures[f"{name} ref."] = int(row[name])
        if protocol == "drh":
            figures[f"{name} at χ+1"] = run["channels_used"] <= chromatic + 1
        figures[f"{name} kB"] = (run["air"]["bytes"] + run["backhaul"]["bytes"]) / 1000
    return figures | {"wrong": wrong}


def report(rows: list[dict[str, str]], results: list[dict[str, float]]) -> None:
    groups = defaultdict(list)
    for row, result in zip(rows, results, strict=True):
        groups[row["cells"], row["range"]].append(result)
    groups["all", "all"] = results
    names = sorted((name for name in results[0] if name != "wrong"), key=lambda name: "kB" in name)
    print("| Cells | Range |", " | ".join(names), "|\n|" + "---|" * (len(names) + 2))
    for setting, group in groups.items():
        formats = (",.1f" if "kB" in n else ".1%" if " at " in n else ".2f" for n in names)
        means = map(format, (fmean(result[n] for result in group) for n in names), formats)
        print("|", " | ".join((*setting, *means)), "|")
    faults = "A wrong χ, ch not at χ+1, a collision, a breach or a silent cell"
    print(f"\n{faults}: {sum(result['wrong'] for result in results)} of {len(rows)} graphs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", help="columns: cells, range, seed, chromatic, dlf, dha")
    parser.add_argument("--seeds", type=int, default=80)
    parser.add_argument("--cells", help="only the graphs of this size")
    parser.add_argument("--duration", type=float, default=1000, help="of each hopping run")
    parser.add_argument("--protocols", default="dlf,dha,ch,drh", help="drh:H sets the horizon")
    options = parser.parse_args()
    with open(options.reference, newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["seed"]) < options.seeds]
    rows = [row for row in rows if options.cells in (None, row["cells"])]
    each = partial(measure, options.protocols.split(","), options.duration)
    with ProcessPoolExecutor() as pool:
        report(rows, list(pool.map(each, rows, chunksize=4)))


if __name__ == "__main__":
    main()
