"""The parts that run us, mango-agents, SimPy and a bare loop on the same load."""

import functools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import venv
from collections import Counter
from pathlib import Path

from load import Load
from meter import HERE, BenchmarkError, Mosquitto, measure, measure_ours

import cochannel
import cochannel_agents

MANGO = "mango-agents[fastjson]==2.4.0"
SIMPY = "simpy==4.1.2"
TOOLS = f"{MANGO} {SIMPY} msgpack py-spy==0.4.1"  # Our handler, under SimPy, imports msgpack.
ENVIRONMENT = HERE / ".venv"
NETWORK = "random:cells=50,range=0.35,seed=0"
STYLES = ("plain", "tuned")
HEADINGS = ("ours", "plain", "tuned", "vs plain", "vs tuned")
TURNS = 7
"""Pairs of runs for each repeat beside SimPy or the bare loop. One alone would be mostly noise."""
STAGES = {
    "the protocol": ("announcer",),
    "the event queue": ("event_queue",),
    "the links and their draws": ("links", "impairments"),
    "nodes, timers and effects": ("subscribers", "node", "routing", "timers", "protocol"),
    "encoding and checks": ("wire", "codec", "guard"),
    "counts and the record": ("virtual", "record", "traffic"),
}
"""The source files of each stage."""


@functools.cache
def peers_python():
    python, stamp = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "installed"
    if not (python.exists() and stamp.exists() and stamp.read_text() == TOOLS):
        print(f"installing {TOOLS} in {ENVIRONMENT}", flush=True)
        venv.create(ENVIRONMENT, clear=True, with_pip=True)
        install = [python, "-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
        if subprocess.run([*install, *TOOLS.split()], check=False).returncode:
            raise BenchmarkError(f"pip could not install {TOOLS}")
        stamp.write_text(TOOLS)
    return python


def make_load(arguments, rounds, period, **delay):
    network = cochannel.load_network(NETWORK)
    ids = network.ids
    heard = {ids[i]: [ids[j] for j in others] for i, others in enumerate(network.neighbours)}
    return Load(NETWORK, heard, rounds, period, arguments.staggered, **delay)


def carry(load, style, mode, port=None, others=()):
    """One side's run of the load. It counts only if every announcement was delivered."""
    shared = {"environment": load.environment(), "others": others}
    if style == "ours":
        options = {"virtual": True} if mode == "virtual" else {"broker": f"mqtt://127.0.0.1:{port}"}
        if mode == "packed":
            options["cells_per_process"] = len(load.neighbours)
        readings, figures = measure_ours("load", options, **shared)
    elif style == "simpy":
        shared["environment"]["PYTHONPATH"] = str(Path(cochannel_agents.__file__).parents[1])
        readings, figures = measure(peers_python(), "simpy_side.py", **shared)
    elif style == "bare":
        readings, figures = measure(sys.executable, "bare_loop.py", **shared)
    else:
        readings, figures = measure(peers_python(), "mango_side.py", mode, style, port, **shared)
    if figures["delivered"] != load.deliveries:
        raise BenchmarkError(f"{style}: {figures['delivered']} of {load.deliveries} deliveries")
    return readings, figures


def carry_live(load, style, mode):
    with Mosquitto() as broker:
        readings, figures = carry(load, style, mode, broker.port, [broker.pid])
        wire_bytes = broker.wire_bytes()
    begin, end = readings["begin"], readings["end"]
    spent = {pid: cpu - begin.cpu.get(pid, 0) for pid, cpu in end.cpu.items()}
    if style == "ours":  # The checking of the run, which comes after the last reading.
        spent[end.worker] = figures["lifetime"] - begin.cpu[end.worker]
    micro = 1e6 / load.deliveries
    return {
        "rate": load.deliveries / sum(spent.values()),
        "agents": micro * (sum(spent.values()) - spent[broker.pid] - spent[end.worker]),
        "broker": micro * spent[broker.pid],
        "launcher": micro * spent[end.worker],
        "start": readings["ready"].seconds,
        "pss": end.pss,
        "rss": end.rss,
        "bytes": wire_bytes / load.deliveries,
        "signalling": figures.get("signalling", wire_bytes) / load.deliveries,
    }


def carry_virtual(load, style):
    return {"rate": load.deliveries / carry(load, style, "virtual")[1]["cpu"]}


def medians(arguments, one):
    """The sides take turns, so that a slow period of the machine falls on them all."""
    peers_python()
    sides = {style: [] for style in ("ours", *STYLES)}
    for _ in range(arguments.repeats):
        for style, samples in sides.items():
            samples.append(one(style))
    keys = sides["ours"][0]
    return {k: [statistics.median(s[k] for s in each) for each in sides.values()] for k in keys}


def heading(title):
    print(f"\n{title}\n{'':40}" + "".join(f"{each:>10}" for each in HEADINGS), flush=True)


def row(name, figures, digits=0, less_is_better=False):
    ours, *theirs = figures
    ratios = [each / ours if less_is_better else ours / each for each in theirs]
    text = f"  {name:38}" + "".join(f"{each:10,.{digits}f}" for each in figures)
    text += "".join(f"{each:10.2f}" for each in ratios)
    print(text, flush=True)


def costs(found):
    for who in ("agents", "broker", "launcher"):
        figures = "".join(f"{each:10.1f}" for each in found[who])
        print(f"    {f'µs a delivery: {who}':36}{figures}")


def live(arguments):
    load = make_load(arguments, rounds=60, period=0.25)
    heading(f"Live, a process per cell: {load.deliveries:,} deliveries")
    found = medians(arguments, lambda style: carry_live(load, style, "processes"))
    row("deliveries per CPU-second", found["rate"])
    costs(found)
    row("start-up, s", found["start"], 2, less_is_better=True)
    row("memory, MiB of PSS", found["pss"], less_is_better=True)
    row("  of RSS", found["rss"], less_is_better=True)
    row("wire bytes per delivery", found["bytes"], 1, less_is_better=True)
    row("  without our telemetry", found["signalling"], 1, less_is_better=True)


def packed(arguments):
    load = make_load(arguments, rounds=100, period=0.1)
    heading(f"Live, all cells in one process: {load.deliveries:,} deliveries")
    found = medians(arguments, lambda style: carry_live(load, style, "packed"))
    row("deliveries per CPU-second", found["rate"])
    costs(found)


def virtual_loads(arguments):
    fixed = make_load(arguments, rounds=200, period=0.1, latency=0.01)
    drawn = make_load(arguments, rounds=200, period=0.1, latency=0.01, jitter=0.005)
    return {"fixed delay": fixed, "jitter": drawn}


def virtual(arguments):
    heading("Virtual")
    for name, load in virtual_loads(arguments).items():
        load = load._replace(rounds=40) if load.jitter else load  # Mango's takes long.
        found = medians(arguments, functools.partial(carry_virtual, load))
        row(f"deliveries per CPU-second, {name}", found["rate"])


def in_pairs(arguments, load, style):
    """Our rate and theirs, and the quartiles of ours over theirs. The sides take turns."""
    turns = [
        [carry_virtual(load, side)["rate"] for side in ("ours", style)]
        for _ in range(TURNS * arguments.repeats)
    ]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    rates = f"{ours:,.0f} and {theirs:,.0f} deliveries per CPU-second"
    return rates, statistics.quantiles(own / other for own, other in turns)


def simpy(arguments):
    print(f"\nVirtual, against {SIMPY} with bare callbacks that call the same handler")
    for name, load in virtual_loads(arguments).items():
        rates, (low, ratio, high) = in_pairs(arguments, load, "simpy")
        quartiles = f"with quartiles {low:.2f} and {high:.2f}"
        print(f"  {name}: {rates}; {ratio:.2f} times its speed, {quartiles}", flush=True)


def limit(arguments):
    print("\nVirtual, against a bare heapq loop that calls the same handler")
    for name, load in virtual_loads(arguments).items():
        rates, (low, ratio, high) = in_pairs(arguments, load, "bare")
        quartiles = f"with quartiles {1 / high:.2f} and {1 / low:.2f}"
        print(f"  {name}: {rates}; {1 / ratio:.2f} times its cost, {quartiles}", flush=True)
        profile(arguments, load)


def profile(arguments, load):
    """Shares out our time among the stages, by samples from outside the process."""
    counts, spy = Counter(), peers_python().with_name("py-spy")
    worker = [sys.executable, HERE / "our_side.py", "load", '{"virtual": true}']
    for _ in range(TURNS * arguments.repeats):
        with tempfile.NamedTemporaryFile("r") as stacks:
            record = [spy, "record", "--rate=100", "--format=raw", "--output", stacks.name, "--"]
            options = {"env": os.environ | load.environment(), "capture_output": True}
            subprocess.run([*record, *worker], check=False, **options)
            for line in (each for each in stacks if "timed (" in each and "warm_up (" not in each):
                file, count = re.search(r"([\w<> ]+)(?:\.py)?:\d+\) (\d+)$", line).groups()
                stages = (stage for stage, names in STAGES.items() if file in names)
                counts[next(stages, "the rest")] += int(count)
    parts = [f"{stage} {count / counts.total():.0%}" for stage, count in counts.most_common()]
    print(f"    {', '.join(parts) or 'py-spy could take no samples here'}", flush=True)
