"""`auto` beside gcol's tabu search on DIMACS graphs, in the same CPU time.

    python -m venv /tmp/gcol && /tmp/gcol/bin/pip install gcol
    python benchmarks/beside_gcol.py FOLDER --gcol /tmp/gcol/bin/python

gcol has no time limit, so it goes first, with 20,000 iterations of TabuCol. `auto` then runs with
its own limit, and we read off what it had when it had used as much CPU time as gcol took. Neither
side's time includes its start-up or reading the graph; ours includes loading OR-Tools, once.
"""

import argparse
import json
import os
import subprocess
import time
from pathlib import Path

import cochannel

CHROMATIC = {
    "anna": 11,
    "DSJR500.1": 12,
    "games120": 9,
    "homer": 13,
    "le450_15b": 15,
    "miles250": 8,
    "miles750": 31,
    "myciel4": 5,
    "myciel5": 6,
    "queen5_5": 5,
    "queen6_6": 7,
    "queen8_8": 9,
    "r125.1": 5,
    "r125.5": 36,
}

PEER = """
import json, random, sys, time
import gcol, networkx
for line in sys.stdin:
    cells, links, iterations, seed = json.loads(line)
    graph = networkx.empty_graph(cells)
    graph.add_edges_from(links)
    random.seed(seed)
    began = time.process_time()
    colours = gcol.node_coloring(graph, opt_alg=2, it_limit=iterations)
    took = time.process_time() - began
    assert all(colours[a] != colours[b] for a, b in links)
    print(json.dumps([len(set(colours.values())), took]), flush=True)
"""


def ours(network, time_limit, seed):
    """The result, and the CPU time at which each value was reached."""
    began, reached = time.process_time(), {}

    def watch(value, _):
        reached.setdefault(value, time.process_time() - began)

    return cochannel.plan(network, time_limit=time_limit, seed=seed, _watch=watch), reached


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--gcol", required=True, help="a Python that has gcol")
    parser.add_argument("--iterations", type=int, default=20_000)
    parser.add_argument("--time-limit", default="20")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print("| Graph | χ | gcol | Its CPU s | `auto` by then | At the end | After CPU s | Bound |")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([args.gcol, "-c", PEER], **pipes) as peer:
        for name, chromatic in CHROMATIC.items():
            network = cochannel.load_network(args.folder / f"{name}.col")
            task = [len(network.cells), network.links, args.iterations, args.seed]
            print(json.dumps(task), file=peer.stdin, flush=True)
            theirs, took = json.loads(peer.stdout.readline())
            result, reached = ours(network, args.time_limit, args.seed)
            by_then = min((value for value, at in reached.items() if at <= took), default="none")
            value, bound = result["optimum"]["value"], result["optimum"]["bound"]
            figures = (
                f"{theirs} | {took:.3f} | {by_then} | {value} | {reached[value]:.3f} | {bound}"
            )
            print(f"| {name} | {chromatic} | {figures} |", flush=True)
    print(f"load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
