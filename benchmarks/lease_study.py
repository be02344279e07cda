"""The spectrum broker's figures, on the networks of Subramanian et al. (2007).

python benchmarks/lease_study.py grid             auto against the paper's methods, point by point
python benchmarks/lease_study.py largest          the time and memory of max-demand
python benchmarks/lease_study.py sticky           sticky plans against plans made afresh
"""

import argparse
import functools
import itertools
import json
import resource
import subprocess
import sys

import cochannel
from cochannel.central.optimum import verified
from cochannel.measure.checker import judge_assignment
from cochannel.measure.service import retuned, service_keys
from cochannel.networks import ProblemKind
from cochannel.networks.formats.demands import random_demands, with_requests
from cochannel.solvers import Tuning, solve
from cochannel.solvers.brokering.holdings import Holdings
from cochannel.solvers.brokering.market import Market
from cochannel.solvers.brokering.max_demand import two_phases

SIDES = (3000, 3600, 5400, 7200)
CHANNELS = (40, 80, 120, 160, 200, 240)
SIZES = (10, 20, 30, 40)


def square(side: int, size: int, objective: str, seed: int = 0) -> str:
    maximum = f",max_demand={size}-{2 * size}" if objective == "demand" else ""
    return (
        f"random:cells=1000,side={side},range=300,providers=10,demand=1-{size}{maximum},seed={seed}"
    )


def measured(network, objective: str, method: str, channels: int, limit: float, **options) -> dict:
    """The limit is spent in counted work, so the figures do not depend on the machine."""
    band = range(1, channels + 1)
    options |= {"objective": objective, "method": method, "channels": band}
    found = solve(network, time_limit=limit, repeatable=True, **options)
    kind = ProblemKind.of(network, objective)
    held = verified(network, found, kind, band).assignment
    keys = service_keys(network, held, kind, band)
    return keys | found.details | {"bound": found.bound, "proven": found.proven, "held": held}


def papers_answer(network, objective: str, channels: int, seed: int) -> dict:
    """`max-demand` is run without its bounds, which take longer than the method."""
    if objective == "interference":
        return measured(network, objective, "tabu", channels, 0, seed=seed)
    band = range(1, channels + 1)
    holdings = Holdings(Market.of(network, band))
    two_phases(holdings)
    held = dict(zip(network.ids, holdings.market.plan(holdings.held), strict=True))
    assert not judge_assignment(network, held).conflicts
    return service_keys(network, held, ProblemKind.DEMAND, band)


def grid(arguments: argparse.Namespace) -> None:
    """A line of JSON for each point."""
    shown = ("shortfall", "shortfall_bound", "served_beyond_minimum", "asked_beyond_minimum")
    shown += ("interference_share", "bound", "proven")
    better = {"shortfall": -1, "served_beyond_minimum": 1, "interference": -1}
    seeds, objectives = range(arguments.seeds or 1), ("demand", "interference")
    points = list(itertools.product(seeds, objectives, SIDES, SIZES, CHANNELS))
    if arguments.plotted:
        points = [point for point in points if point[2] == SIDES[-1] or point[4] == CHANNELS[-1]]
    load, worse = functools.lru_cache(1)(cochannel.load_network), 0
    for seed, objective, side, size, channels in points:
        network = load(square(side, size, objective, seed))
        paper = papers_answer(network, objective, channels, seed)
        auto = measured(network, objective, "auto", channels, arguments.limit, seed=seed)
        point = {"objective": objective, "side": side, "size": size, "channels": channels}
        for name, keys in (("paper", paper), ("auto", auto)):
            point[name] = {key: keys[key] for key in shown if key in keys}
        print(json.dumps(point), flush=True)
        worse += any(by * auto.get(key, 0) < by * paper.get(key, 0) for key, by in better.items())
    print(f"auto is worse at {worse} of {len(points)} points", file=sys.stderr)


def largest(_: argparse.Namespace) -> None:
    """The whole command. Its minimums cannot be met, so a second case has both phases in full."""
    paper = square(3000, 40, "demand")
    for network in (paper, paper.replace("demand=1-40", "demand=1-20")):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        flags = ["--objective", "demand", "--method", "max-demand", "--channels", "240", "--json"]
        command = [sys.executable, "-m", "cochannel", "plan", network, *flags]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = sum(after[:2]) - sum(before[:2])
        print(f"{network}: shortfall {result['shortfall']}, {seconds:.1f} s of CPU", end="")
        print(f", at most {after.ru_maxrss / 1024:.0f} MiB")


def sticky(arguments: argparse.Namespace) -> None:
    """Each window, 5% of the demands change. Each way of planning follows its own last plan."""
    for side, channels in ((3000, 120), (5400, 80), (7200, 40)):
        network = cochannel.load_network(square(side, 10, "demand"))
        first = measured(network, "demand", "auto", channels, arguments.limit)["held"]
        last = {True: first, False: first}
        for window in range(1, 1 + (arguments.seeds or 3)):
            changes = random_demands(network, 0.05, [0], seed=window)
            network = with_requests(network, {change.cell: change[2:] for change in changes})
            line = f"side {side}, {channels} channels, window {window}"
            for stick, before in last.items():
                options = {"start": before, "tuning": Tuning(sticky=True)} if stick else {}
                keys = measured(network, "demand", "auto", channels, arguments.limit, **options)
                held = last[stick] = keys["held"]
                moved = sum(retuned(before[cell], held[cell]) for cell in held)
                line += f" | {'sticky' if stick else 'afresh'}: {moved} retuned, "
                line += f"{sum(map(len, held.values()))} served, {keys['shortfall']} short"
            print(line, flush=True)


def main() -> None:
    studies = {study.__name__: study for study in (grid, largest, sticky)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seeds", type=int, help="for sticky, the number of windows")
    parser.add_argument("--limit", type=float, default=1, help="auto's seconds of counted work")
    parser.add_argument("--plotted", action="store_true", help="only the points in its figures")
    arguments = parser.parse_args()
    studies[arguments.study](arguments)


if __name__ == "__main__":
    main()
