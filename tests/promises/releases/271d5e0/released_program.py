"""A user's program that calls all of the released API. Do not modernise it.

It is given the released tree, for its sample files, and a broker. It writes into the current
folder, and prints its results, the keywords that it used, and each function's signature.
"""

import asyncio
import json
import shutil
import signal
import sys
from pathlib import Path

import networkx

import cochannel
from promises.calls import call, print_all, raised, results

TREE, BROKER = Path(sys.argv[1]), sys.argv[2]
SAMPLES = TREE / "tests/samples"
PLAIN, PAIR, LINKS = "random:cells=5,range=0.6,seed=1", "line:cells=2", "links:count=4,seed=0"
STATIONS = "random:cells=4,side=400,range=300,providers=2,demand=1-2,max_demand=3-4"
FILES = {
    "sites.csv": "name,east,north\na,0.5,0.5\nb,3.5,4.5\nc,90.5,0.5\n",
    "radio.toml": "power_dbm = 20\n",
    "password": "secret\n",
    "events.toml": """event = [
        {at = 1, kind = "broker-down"}, {at = 2, kind = "broker-up"},
        {at = 8, kind = "primary-on", channel = 4}, {at = 14, kind = "primary-off", channel = 4},
    ]""",
    "experiment.toml": """
        format = 1
        title = "Every key"
        network = "random:cells={cells},range=0.6,seed={seed}"
        seeds = [0, 1]
        protocols = ["dlf"]
        methods = ["dsatur"]
        vary = {"cells,loss" = [[3, 0], [4, 0.1]]}
        settings = {latency = "10ms"}
        full = {seeds = 2, vary = {t_max = [2]}, settings = {jitter = "1ms"}}
        series = [{label = "pair", protocol = "own.py:Everything", network = "line:cells=2"}]
        [[figure]]
        name = "ratio"
        title = "Against the plan"
        x = "cells"
        y = "channels_used"
        series = ["dlf"]
        where = {cells = [3, 4]}
        relative_to = "dsatur"
        kind = "means"
        log = false
    """,
}


def run(name, network, protocol, **options):
    """Each is kept in a folder, and checked."""
    call(name, cochannel.run, network, protocol, out=name, **{"virtual": True} | options)
    call(f"check {name}", cochannel.check, f"{name}/network.json", name)
    return results[name]


for file, text in FILES.items():
    Path(file).write_text(text)
shutil.copy(Path(__file__).with_name("released_protocol.py"), "own.py")
signal.signal(signal.SIGINT, signal.default_int_handler)
assert isinstance(cochannel.__version__, str)

# Networks
columns = {"id": "name", "x": "east", "y": "north"}
load, signals = cochannel.load_network, SAMPLES / "signals-1.csv"
sites = call(None, load, source="sites.csv", range=10, columns=columns, demand=2)
links = call(None, load, LINKS, radio="radio.toml")
survey = call(None, load, signals, min_signal=-70)
call("info", cochannel.info, network=PLAIN, range=0.5, demand=2)
call("info of a graph", cochannel.info, networkx.cycle_graph(5))
call("info of a file", cochannel.info, SAMPLES / "network-1.toml")

# Plans
PLANS = {
    "count": (PLAIN, {"range": 0.5, "demand": 2, "channels": 20, "seed": 1, "export": "plan.csv"}),
    "sites": (sites, {"objective": "span", "method": "chain"}),
    "survey": (survey, {"method": "ilp"}),
    "links": (links, {"method": "enhanced-hybrid", "balance": 0.4, "runs": 2, "cog_share": 0.5}),
    "span": (links, {"objective": "span", "method": "hedge", "range_limit": 600}),
    "throughput": (PLAIN, {"objective": "throughput", "method": "dsatur", "threshold": 0.5}),
    "demand": (STATIONS, {"objective": "demand", "channels": [1, 2, 3, 4, 5, 6, 7, 8]}),
    "sticky": (STATIONS, {"objective": "demand", "sticky": "demand.json", "weights": {"1": 2}}),
    "interference": (STATIONS, {"objective": "interference", "site_penalty": 5, "channels": 3}),
}
for name, (network, options) in PLANS.items():
    plan = call(f"plan {name}", cochannel.plan, network, time_limit="200ms", **options)
    Path(f"{name}.json").write_text(json.dumps(plan))
check = cochannel.check
call("check sites", check, "sites.csv", "sites.json", range=10, columns=columns, demand=2)
call("check links", check, network=LINKS, result="links.json", radio="radio.toml")
call("check survey", check, signals, "survey.json", min_signal=-70)

# Virtual runs
for protocol in ("dlf", "dha", "mif", "mif-local", "central", "ch", "drh"):
    run(protocol, PLAIN, protocol, time_limit=0.05)
run("traced", PLAIN, "dlf", trace=True, export="run.csv", range=0.5, demand=2, central=False)
run("raster", links, "central", objective="span", method="hedge", range_limit=600, time_limit=0.2)
run("troubled by a file", PLAIN, "dlf", faults=SAMPLES / "faults-1.toml", seed=1)
impaired = {"loss": "10%", "burst": 2, "latency": "20ms", "jitter": 0.005, "duplicate": 0.1}
impaired |= {"reorder": 0.05, "clock_offset": "1ms", "clock_drift": 10, "random_faults": 1}
run("troubled at random", PLAIN, "dlf", round="1s", **impaired)
hopping = {"t_max": "3s", "t_sense": "50ms", "horizon": "all", "channels": 12, "duration": "1min"}
run("troubled by primaries", PLAIN, "drh", random_primaries=1, **hopping)
terms = {"window": "1s", "lease_term": "5s", "lease_drift": 500, "weights": "1=2", "sticky": False}
run("lease", STATIONS, "lease", demands=SAMPLES / "demands-1.csv", time_limit=0.05, **terms)
run("troubled by churn", STATIONS, "lease", churn="20%", time_limit=0.05)
assert run("own", PAIR, "own.py:Everything")["assignment"] == {"0": [3], "1": [5]}
sensed = run("sensing", PAIR, "own.py:Sensing", faults="events.toml", duration=20, central=False)
assert sensed["assignment"] == {"0": [3], "1": [3]}, sensed["assignment"]


# Live runs
async def from_an_event_loop():
    return run("live", PAIR, "own.py:Everything", virtual=False, trace=True)


assert asyncio.run(from_an_event_loop())["assignment"] == {"0": [3], "1": [5]}
login = {"broker": BROKER, "username": "me", "password_file": "password"}
run("live and packed", PAIR, "dlf", virtual=False, cells_per_process=2, round=0.5, **login)

# Many runs
compared = {"range": 0.5, "demand": 1, "virtual": True, "out": "comparison"}
call("compare", cochannel.compare, network=PLAIN, protocols=["dlf", "ch"], **compared)
call("sweep", cochannel.sweep, experiment="experiment.toml", out="sweep", size="full", workers=1)
assert results["sweep"]["failed"] == 0, results["sweep"]["warnings"]
for folder in ("traced", "sweep"):
    assert Path(call(f"report {folder}", cochannel.report, folder=folder)["report"]).is_file()

# Errors
assert issubclass(cochannel.InputError, cochannel.CochannelError)
assert issubclass(cochannel.NoSolutionError, cochannel.CochannelError)
assert issubclass(cochannel.Interrupted, KeyboardInterrupt)
raised(cochannel.NoSolutionError, cochannel.plan, PAIR, channels=1)
raised(cochannel.InputError, cochannel.sweep, "experiment.toml", "no", scheduler="not://an address")
for key in ("credentials", "ca_file", "cert_file", "key_file"):
    secured = {"broker": BROKER.replace("mqtt:", "mqtts:"), "cert_file": None, key: "missing"}
    error = raised(cochannel.InputError, cochannel.run, PAIR, **secured)
    assert "missing" in str(error) or "--key-file" in str(error), error
faulty = {"virtual": True, "channels": 2}
raised(cochannel.CochannelError, cochannel.run, PAIR, "own.py:Everything", **faulty)
stopped = raised(cochannel.Interrupted, cochannel.run, PAIR, "own.py:Stopped", virtual=True)
results["interrupted"] = stopped.result

print_all()
