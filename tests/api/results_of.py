"""A small result of each shape that the API can give."""

import os
from pathlib import Path

import pytest

import cochannel

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
FEW = "random:cells=6,range=0.6"
STATIONS = f"{FEW},providers=2,demand=1-2,max_demand=2-4"
OFFICE = ROOT / "examples" / "office-aps.csv"
WIFI = {"band": "2.4", "range": 25, "columns": {"channel": "Channel", "fixed": "Neighbour"}}
EXPERIMENT = f"""
network = "{FEW}"
protocols = ["dlf"]
[[figure]]
x = "air_bytes"
y = "span"
"""
SILENT = """
from cochannel_agents.api import Protocol

class Silent(Protocol):
    def on_start(self):
        self.tally("starts")
        self.measure("load", 0.5)
"""


def results(folder):
    """Pairs of a function and what it gave."""

    def call(name, *arguments, **options):
        return name, getattr(cochannel, name)(*arguments, **options)

    (folder / "silent.py").write_text(SILENT)
    (folder / "e.toml").write_text(EXPERIMENT)
    silent, short = f"{folder / 'silent.py'}:Silent", {"virtual": True, "time_limit": 0}
    runs = [
        (FEW, "drh", {}, {"random_faults": 2, "random_primaries": 1, "bitrate": 9600}),
        (FEW, "dlf", {}, {"faults": SAMPLES / "faults-1-timed.toml"}),
        (FEW, silent, {}, {"duration": 1, "central": False}),
        (FEW, "mif", {}, {}),
        ("links:count=4", "central", {}, {}),
        (STATIONS, "lease", {}, {"channels": 6, "churn": 0.3, "duration": 4}),
        (OFFICE, "dsa", WIFI, {"duration": 2}),
        ("line:cells=2", "dlf", {}, {"virtual": False, "duration": 0.5, "channels": 2}),
    ]
    for number, (network, protocol, reading, options) in enumerate(runs):
        out = folder / f"run-{number}"
        yield call("run", network, protocol, out=out, **reading | short | options)
        yield call("check", network, out, **reading)
    plans = [
        (FEW, {}, {}),
        (FEW, {}, {"objective": "throughput", "method": "dsatur"}),
        ("links:count=4", {}, {"objective": "span", "method": "enhanced-hedge", "runs": 2}),
        (STATIONS, {}, {"objective": "demand", "sticky": folder / "run-5" / "summary.json"}),
        (STATIONS, {}, {"objective": "interference", "method": "random"}),
        (SAMPLES / "network-1.toml", {}, {"objective": "interference"}),
        (OFFICE, WIFI, {"max_changes": 2}),
    ]
    for number, (network, reading, options) in enumerate(plans):
        out = folder / f"plan-{number}"
        yield call("plan", network, out=out, time_limit=0.1, **reading | options)
        yield call("check", network, out, **reading)
        yield call("info", network, **reading)
    yield call("compare", FEW, ["dlf", "ch"], **short)
    yield call("hunt", FEW, "dlf", runs=1, workers=0, kinds="latency")
    yield call("hunt", FEW, silent, runs=1, workers=0, out=folder / "hunt")
    yield call("sweep", folder / "e.toml", folder / "sweep", workers=1)
    yield call("report", folder / "sweep")
    with pytest.raises(cochannel.CochannelError) as refused:
        call("survey", "ssh://127.0.0.1:1", band=5, out=folder / "scans", ssh_config=os.devnull)
    yield "survey", refused.value.result
