"""Put the protocols through faults in virtual time.

python benchmarks/fault_study.py lossy [--seeds 200]        30% loss, 200 ms latency, 100 ms jitter
python benchmarks/fault_study.py schedules [--seeds 10000]  a hunt of so many runs for each
python benchmarks/fault_study.py planted [--seeds 5]        the runs that find each planted bug
"""

import argparse
import shlex
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parent.parent / "tests"))

import cochannel
from harness import failures, not_hopping, play
from planted import BUGS, CELLS, STATIONS, Bug

KEPT = ("converged_s", "collisions", "channels_used")


def trial(latency: float, protocol: str, seed: int) -> dict:
    layout = "side=100" if protocol == "mif" else "range=0.35"
    network = f"random:cells=50,{layout},seed={seed}"
    result = play(network, protocol, seed=seed, loss=0.3, latency=latency, jitter=0.1)
    idle = not_hopping(result) if protocol in ("ch", "drh") else []
    wrong = failures(result) + [f"not hopping: {idle}"] * bool(idle)
    figures = {key: result.summary[key] for key in KEPT} | result.summary["messages"]
    return figures | {"seed": seed, "failures": wrong}


def lossy(options: argparse.Namespace) -> bool:
    print(
        "| Protocol | Passed | With no collision | Median convergence, s | Longest, s | Median kB |"
    )
    print("|---|---|---|---|---|---|")
    failed = False
    with ProcessPoolExecutor() as pool:
        for protocol in options.protocols.split(","):
            run = partial(trial, options.latency, protocol)
            runs = list(pool.map(run, range(options.seeds), chunksize=5))
            bad = [each for each in runs if each["failures"]]
            times = [each["converged_s"] for each in runs if not each["failures"]]
            clean = sum(not each["collisions"] for each in runs)
            print(
                f"| `{protocol}` | {len(runs) - len(bad)} of {len(runs)} | {clean} "
                f"| {median(times):.1f} | {max(times):.1f} "
                f"| {median(each['wire_bytes'] for each in runs) / 1000:,.0f} |",
                flush=True,
            )
            for each in bad[:10]:
                print(f"  seed {each['seed']}: {'; '.join(each['failures'])}", file=sys.stderr)
            failed |= bool(bad)
    return failed


def schedules(options: argparse.Namespace) -> bool:
    print("| Protocol | Runs | Failure |\n|---|---|---|")
    failed = False
    for protocol in options.protocols.split(","):
        network = STATIONS if protocol == "lease" else CELLS
        hunt = cochannel.hunt(network, protocol, runs=options.seeds)
        print(f"| `{protocol}` | {hunt['runs']:,} | {hunt['why'] or 'None'} |", flush=True)
        if hunt["found"]:
            print(f"  cochannel {shlex.join(hunt['command'])}", file=sys.stderr)
        failed |= hunt["found"]
    return failed


def hunt_for(bug: Bug, seed: int) -> dict:
    with bug.planted(), tempfile.TemporaryDirectory() as out:
        return cochannel.hunt(bug.network, bug.protocol, seed=seed, set=bug.set, out=out, workers=0)


def planted(options: argparse.Namespace) -> bool:
    """With all kinds of fault on, and 1,000 runs."""
    print("| Protocol | Bug | Found | Median runs | Most runs | Most cells | Most events |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    with ProcessPoolExecutor() as pool:
        for bug in BUGS:
            hunts = list(pool.map(partial(hunt_for, bug), range(options.seeds)))
            found, runs = [each for each in hunts if each["found"]], [h["runs"] for h in hunts]
            cells, events = (max((h[k] for h in found), default="") for k in ("cells", "events"))
            print(
                f"| `{bug.protocol}` | `{bug.copy.__name__}` | {len(found)} of {len(hunts)} "
                f"| {median(runs):g} | {max(runs):,} | {cells} | {events} |",
                flush=True,
            )
            missed |= len(found) < len(hunts)
    return missed


def main() -> None:
    studies = {study.__name__: study for study in (lossy, schedules, planted)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--latency", type=float, default=0.2, help="in seconds, for lossy")
    parser.add_argument("--protocols", default="dlf,central,ch,mif,dha")
    options = parser.parse_args()
    sys.exit(studies[options.study](options))


if __name__ == "__main__":
    main()
