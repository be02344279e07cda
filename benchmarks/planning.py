"""The solvers on published benchmarks, beside the known optima.

    python benchmarks/planning.py chain
    python benchmarks/planning.py auto [--data FOLDER] [--time-limit 60] [--seeds 1] [--only NAME]

`chain` is timed through `cochannel.plan`, so its bounds and the verifier are included. `auto` also
needs the public CELAR and GEOM files, in FOLDER/celar and FOLDER/geom.
"""

import argparse
import os
import statistics
import time
from pathlib import Path

import cochannel

PHILADELPHIA = (381, 427, 533, 533, 221, 253, 309, 309)
MANDAL = (381, 440, 533, 533, 221, 269, 309, 309)
CELAR = {"scen02": 14, "scen01": 16, "scen04": 46, "graph01": 18}
GEOM = {"GEOM20": 21, "GEOM20b": 13, "GEOM40": 28, "GEOM60a": 50, "GEOM80b": 60, "GEOM120": 59}
REPEATS = 15


def chain():
    print("| Problem | Optimum | Mandal | `chain` | Median ms | Median CPU ms |")
    for number, (optimum, published) in enumerate(zip(PHILADELPHIA, MANDAL, strict=True), start=1):
        wall, cpu = [], []
        for _ in range(REPEATS):
            began = time.perf_counter(), time.process_time()
            span = cochannel.plan(f"philadelphia:{number}", "span", "chain")["span"]
            wall.append(1000 * (time.perf_counter() - began[0]))
            cpu.append(1000 * (time.process_time() - began[1]))
        times = f"{statistics.median(wall):.0f} | {statistics.median(cpu):.0f}"
        print(f"| {number} | {optimum} | {published} | {span} | {times} |", flush=True)


def problems(data):
    for number, optimum in enumerate(PHILADELPHIA, start=1):
        yield f"philadelphia:{number}", None, "span", optimum
    if data is not None:
        yield from ((data / "celar" / name, None, "count", best) for name, best in CELAR.items())
        yield from ((data / "geom" / f"{name}.col", 1, "span", best) for name, best in GEOM.items())
        yield data / "celar" / "scen06", None, "interference", 3389


def timed(network, objective, time_limit, seed):
    began, reached = time.monotonic(), {}

    def watch(value, _):
        reached.setdefault(value, time.monotonic() - began)

    result = cochannel.plan(network, objective, time_limit=time_limit, seed=seed, _watch=watch)
    found = result["optimum"]
    return found["value"], found["bound"], reached[found["value"]], time.monotonic() - began


def auto(args):
    print("| Network | Objective | Optimum | Seed | `auto` | Bound | Found after, s | Ended, s |")
    for source, demand, objective, optimum in problems(args.data):
        name = Path(source).stem
        if not args.only or name in args.only:
            network = cochannel.load_network(source, demand=demand)
            for seed in range(args.seeds):
                value, bound, found, ended = timed(network, objective, args.time_limit, seed)
                figures = f"{optimum} | {seed} | {value} | {bound} | {found:.1f} | {ended:.1f}"
                print(f"| {name} | {objective} | {figures} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("method", choices=("chain", "auto"))
    parser.add_argument("--data", type=Path)
    parser.add_argument("--time-limit", default="60")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", nargs="*")
    args = parser.parse_args()
    chain() if args.method == "chain" else auto(args)
    print(f"load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
