"""The parts that run us and mango-agents on the same load."""

import functools
import statistics
import subprocess
import venv

from load import Load
from meter import HERE, BenchmarkError, Mosquitto, measure, measure_ours

import cochannel

MANGO = "mango-agents[fastjson]==2.4.0"
ENVIRONMENT = HERE / ".venv"
NETWORK = "random:cells=50,range=0.35,seed=0"
STYLES = ("plain", "tuned")
HEADINGS = ("ours", "plain", "tuned", "vs plain", "vs tuned", "target")


@functools.cache
def mango_python():
    python, stamp = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "installed"
    if not (python.exists() and stamp.exists() and stamp.read_text() == MANGO):
        print(f"installing {MANGO} in {ENVIRONMENT}", flush=True)
        venv.create(ENVIRONMENT, clear=True, with_pip=True)
        install = [python, "-m", "pip", "--disable-pip-version-check", "install", "--quiet", MANGO]
        if subprocess.run(install, check=False).returncode:
            raise BenchmarkError(f"pip could not install {MANGO}")
        stamp.write_text(MANGO)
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
    else:
        readings, figures = measure(mango_python(), "mango_side.py", mode, style, port, **shared)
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
    return {
        "rate": load.deliveries / sum(spent.values()),
        "rate_alone": load.deliveries / (sum(spent.values()) - spent[broker.pid]),
        "start": readings["ready"].seconds,
        "pss": end.pss,
        "rss": end.rss,
        "bytes": wire_bytes / load.deliveries,
        "signalling": figures.get("signalling", wire_bytes) / load.deliveries,
    }


def carry_virtual(load, style):
    return {"rate": load.deliveries / carry(load, style, "virtual")[1]["cpu"]}


def medians(arguments, one):
    """The sides take turns, so that a slow spell of the machine falls on them all."""
    mango_python()
    sides = {style: [] for style in ("ours", *STYLES)}
    for _ in range(arguments.repeats):
        for style, samples in sides.items():
            samples.append(one(style))
    keys = sides["ours"][0]
    return {k: [statistics.median(s[k] for s in each) for each in sides.values()] for k in keys}


def heading(title):
    print(f"\n{title}\n{'':40}" + "".join(f"{each:>10}" for each in HEADINGS), flush=True)


def row(name, figures, digits=0, target=None, less_is_better=False):
    ours, *theirs = figures
    ratios = [each / ours if less_is_better else ours / each for each in theirs]
    text = f"  {name:38}" + "".join(f"{each:10,.{digits}f}" for each in figures)
    text += "".join(f"{each:10.2f}" for each in ratios)
    if target:
        met = [style for style, ratio in zip(STYLES, ratios, strict=True) if ratio >= target]
        verdict = "met" if len(met) == len(STYLES) else f"met for {met[0]}" if met else "MISSED"
        text += f"{target:10g}  {verdict}"
    print(text, flush=True)


def live(arguments):
    load = make_load(arguments, rounds=60, period=0.25)
    heading(f"Live, a process per cell: {load.deliveries:,} deliveries")
    found = medians(arguments, lambda style: carry_live(load, style, "processes"))
    row("deliveries per CPU-second", found["rate"], target=2.5)
    row("  without the broker's CPU", found["rate_alone"])
    row("start-up, s", found["start"], 2, target=8, less_is_better=True)
    row("memory, MiB of PSS", found["pss"], target=4, less_is_better=True)
    row("  of RSS", found["rss"], less_is_better=True)
    row("wire bytes per delivery", found["bytes"], 1, target=3, less_is_better=True)
    row("  without our telemetry", found["signalling"], 1, less_is_better=True)


def packed(arguments):
    load = make_load(arguments, rounds=100, period=0.1)
    heading(f"Live, all cells in one process: {load.deliveries:,} deliveries")
    found = medians(arguments, lambda style: carry_live(load, style, "packed"))
    row("deliveries per CPU-second", found["rate"], target=10)
    row("  without the broker's CPU", found["rate_alone"])


def virtual(arguments):
    fixed = make_load(arguments, rounds=200, period=1.0, latency=0.01)
    drawn = make_load(arguments, rounds=40, period=1.0, latency=0.01, jitter=0.005)
    heading(f"Virtual: {fixed.deliveries:,} and {drawn.deliveries:,} deliveries")
    for name, load, target in (("fixed", fixed, 5), ("random", drawn, 25)):
        found = medians(arguments, functools.partial(carry_virtual, load))
        row(f"deliveries per CPU-second, {name} delay", found["rate"], target=target)
