"""A user's program that calls all that this release added to the API. Do not modernise it.

It is given the released tree, for its sample files, and a broker. It writes into the current
folder, and prints its results, the keywords that it used, and each function's signature.
"""

import json
import runpy
import shutil
import sys
import typing
from pathlib import Path

from matplotlib.figure import Figure

import cochannel
import cochannel.types
from promises.calls import call, print_all, raised, results

TREE, BROKER = Path(sys.argv[1]), sys.argv[2]
SAMPLES = TREE / "tests/samples"
PLAIN, PAIR, LINKS = "random:cells=5,range=0.6,seed=1", "line:cells=2", "links:count=4,seed=0"
STATIONS = "random:cells=4,side=400,range=300,providers=2,demand=1-2,max_demand=3-4"
FILES = {
    "aps.csv": "ap,east,north,level,wing,now,theirs\n"
    "desk,0.5,0.5,G,east,1,no\nhall,8.5,0.5,1,east,1,no\nlab,4.5,6.5,G,east,3,no\n"
    "cafe,4.5,-6.5,G,east,6,yes\nshed,0.5,0.5,G,west,,no\n",
    "wide.csv": "id,x,y,now\na,0.5,0.5,36/80\nb,5.5,0.5,40\nc,9.5,0.5,52/40\n",
    "walls.py": "def loss(distance_m, floors, frequency_mhz):\n"
    "    return 40 + distance_m + 10 * floors\n",
    "radio.toml": "power_dbm = 20\n",
    "password": "secret\n",
    "leaving.toml": 'event = [{at = 5, kind = "leave", cells = ["0"]}]',
    "measured.csv": "from,to,time_s,channel,pdr\n0,1,0,11,90\n0,1,3,11,100\n1,0,0,12,80\n",
    "greedy.csv": "time_s,cell,min_demand,max_demand\n2,0,9,9\n",
    "tables.toml": """
        [[link_table]]
        file = "measured.csv"
        values = "pdr"
        one_way = true
        at = 1
        channel = 11
        scale = 0.01
        partial = true
        [[churn]]
        at = 1
        mean_up = 2
        mean_down = 1
        until = 8
        kind = "pause"
    """,
    "experiment.toml": """
        format = 1
        title = "Every new key"
        network = "random:cells=4,range=0.6,seed={seed}"
        seeds = 2
        settings = {duration = 4, channels = 5, air_header = 4, bitrate = "250k"}
        vary = {"set.probability" = [0.5, 0.9]}
        protocols = ["dsa"]
        methods = ["dsatur"]
        series = [{label = "mine", protocol = "own.py:Yielding", set = {first = 2}}]
        [[figure]]
        name = "course"
        title = "Conflicts in time"
        x = "time_s"
        y = "conflicts"
        lines = "set.probability"
        series = ["dsa"]
        x_label = "Seconds"
        y_label = ""
        note = "Two seeds"
        labels = {dsa = "Theirs"}
        width = 120
        [[figure]]
        name = "cost"
        x = "air_bytes"
        y = "channels_used"
        series = ["dsa", "mine"]
    """,
}
COLUMNS = {"id": "ap", "x": "east", "y": "north", "floor": "level", "area": "wing"}
COLUMNS |= {"channel": "now", "fixed": "theirs"}
WIFI = {"band": 2.4, "width": 20, "overlap": "1,0.85,0.55", "path_loss": "tgax", "range": 20}
WIFI |= {"floor_height": 4, "floor_loss": 5, "columns": COLUMNS}
QUICK = {"virtual": True, "time_limit": 0.05}


def run(name, network, protocol, **options):
    return call(name, cochannel.run, network, protocol, out=name, **QUICK | options)


for file, text in FILES.items():
    Path(file).write_text(text)
shutil.copy(Path(__file__).with_name("released_protocol.py"), "own.py")
runpy.run_path("own.py")["on_a_bench"]()

# Every function that takes a network reads it with the same keywords.
aps = call(None, cochannel.load_network, source="aps.csv", **WIFI)
assert list(aps.ids) == ["desk", "hall", "lab", "cafe", "shed"]
assert list(aps.notes) != [] and all(type(line) is str for line in (*aps.notes, *aps.warnings))
assert call("info", cochannel.info, network="aps.csv", **WIFI)["links"] == len(aps.links)
READINGS = {
    "aps": ("aps.csv", WIFI),
    "links": (LINKS, {"radio": "radio.toml"}),
    "survey": (str(SAMPLES / "signals-1.csv"), {"min_signal": -70, "demand": 2}),
}
for name, (network, reading) in READINGS.items():
    plan = f"plan of {name}"
    call(None, cochannel.load_network, network, **reading)
    call(f"info on {name}", cochannel.info, network, **reading)
    call(plan, cochannel.plan, network, out=plan, time_limit=0.2, **reading)
    assert call(f"check {plan}", cochannel.check, network, result=plan, **reading)["valid"]
    run(f"run on {name}", network, "dlf", **reading)
    call(f"compare on {name}", cochannel.compare, network, ["dlf", "central"], **QUICK | reading)
    hunted = {"runs": 1, "workers": 0, "kinds": "loss", "time_limit": 0.05}
    call(f"hunt on {name}", cochannel.hunt, network, "dlf", **hunted | reading)
    axes = Figure().add_subplot()
    assert call(None, cochannel.draw, network, plan, axes, **reading) is axes

# Wi-Fi
wide = {"band": 5, "width": 40, "columns": {"channel": "now"}, "path_loss": "walls.py:loss"}
wide |= {"range": 20, "dfs": False, "time_limit": 0.2}
call("plan of wide", cochannel.plan, "wide.csv", max_changes=1, out="plan of wide", **wide)
call("plan for throughput", cochannel.plan, aps, "throughput", time_limit=0.2)
run("central on aps", aps, "central", export="aps-planned.csv")
run("central on wide", "wide.csv", "central", **wide)
compared = {"out": "comparison", "trace": True, "duration": 5, "set": {"probability": 0.5}}
baselines = ["random", "least-congested", "cfl", "dsa", "mgm", "own.py:Looking"]
call("compare", cochannel.compare, network=aps, protocols=baselines, **QUICK | compared)
assert results["compare"]["runs"]["own.py:Looking"]["metrics"]["fixed"] > 0
call("compare all", cochannel.compare, PAIR, demand=2, **QUICK)
raised(cochannel.InputError, cochannel.compare, "wide.csv", ["dha"], **QUICK | wide)
call("hunt on wide", cochannel.hunt, "wide.csv", "mgm", runs=1, workers=0, kinds="loss", **wide)

# Drawing
for result in (results["run on aps"], "run on aps/summary.json", {"desk": [1], "lab": [1]}, None):
    axes, labels = Figure().add_subplot(), {"numbers": False, "ids": True, "legend": False}
    call(None, cochannel.draw, network=aps, result=result, ax=axes, **labels)
    assert "desk" in [text.get_text() for text in axes.texts] and axes.get_legend() is None
call(None, cochannel.draw, PAIR).figure.savefig("pair.svg")

# Parameters, metrics and leaving
every_type = {"first": 2, "pause": 0.5, "loud": True, "name": "x", "order": "down"}
every_type |= {"barred": (3, 4), "limit": None, "extra": 1}
own = run("own", PAIR, "own.py:Eager", set=every_type, faults="leaving.toml", watchdog="20s")
assert own["assignment"] == {"0": [], "1": [2]}, own["assignment"]
assert own["metrics"] == {"channel": 2, "farewells": 2, "gone": 1}, own["metrics"]
error = raised(cochannel.InputError, cochannel.run, PAIR, "own.py:Eager", set={"first": 0})
assert "first must be a channel" in str(error)
PARAMETERS = {
    "dha": {"notice": 2},
    "mif": {"patience": 30},
    "mif-local": {"sweeps": 2},
    "least-congested": {"period": 2},
    "cfl": {"b": 0.2},
    "mgm": {"patience": 10},
    "drh": {"waves": 4},
}
for protocol in ("dlf", "central", "ch", "drh"):
    healing = {"heal": True, "forget": 90, "patience": 14, "calm": 6}
    PARAMETERS[protocol] = PARAMETERS.get(protocol, {}) | healing
for protocol, changes in PARAMETERS.items():
    result = run(f"{protocol} with parameters", PLAIN, protocol, set=changes, channels=6)
    assert changes.items() <= result["settings"]["set"].items()

# Results that only some networks have
run("preferences", SAMPLES / "network-1.toml", "central", channels=400, duration=3)
run("refused", STATIONS, "lease", channels=4, demands="greedy.csv", duration=4)

# Faults
for name in ("timed", "measured"):
    sample = SAMPLES / f"faults-1-{name}.toml"
    network = "line:cells=6" if name == "timed" else "line:cells=3"
    run(f"troubled by {name} faults", network, "dlf", faults=sample, trace=True)
run("troubled by tables", PAIR, "dlf", faults="tables.toml")

# `run`, `compare` and `hunt` share their settings.
impaired = {"loss": "10%", "burst": 2, "latency": "20ms", "jitter": 0.005, "duplicate": 0.1}
impaired |= {"reorder": 0.05, "clock_offset": "1ms", "clock_drift": 10, "round": "1s"}
slow = {"air_header": 12, "bitrate": "9600", "seed": 3, "channels": 12, "set": {"heal": False}}
hopping = {"t_max": "3s", "t_sense": "50ms", "horizon": "all"}
raster = {"objective": "span", "method": "hedge", "range_limit": 600}
terms = {"window": "1s", "lease_term": "5s", "lease_drift": 500, "weights": "1=2", "sticky": False}
SETTINGS = {
    "troubled hopping": (PAIR, "drh", impaired | slow | hopping),
    "raster": (LINKS, "central", raster),
    "leases": (STATIONS, "lease", terms | {"set": {"retry": 3, "quiet": 3}}),
}
for name, (network, protocol, options) in SETTINGS.items():
    run(name, network, protocol, **options)
    call(None, cochannel.compare, network, [protocol], **QUICK | options)
    hunted = {"runs": 1, "workers": 0, "kinds": "duplicate", "time_limit": 0.05}
    call(f"hunt {name}", cochannel.hunt, network, protocol, **hunted | options)
watched = {"faults": "leaving.toml", "watchdog": 20, "central": False}
call(None, cochannel.compare, PAIR, "dlf", **QUICK | watched)
for changing in ({"demands": SAMPLES / "demands-1.csv"}, {"churn": "20%"}):
    call(None, cochannel.compare, STATIONS, "lease", duration=3, **QUICK | changing)

# Hunts
hunted = {"expect": "no-collisions", "kinds": ["all"], "without": "band,churn", "patience": "20s"}
hunted |= {"runs": 5, "watchdog": 0, "workers": 0, "seed": 2, "out": "hunt"}
assert call("hunt", cochannel.hunt, network=PAIR, protocol="own.py:Careless", **hunted)["found"]

# Live runs
login = {"broker": BROKER, "username": "me", "password_file": "password"}
live = {"on": "local", "cells_per_process": 2, "channels": 3, "round": 0.1, "time_limit": 0.05}
call("compare live", cochannel.compare, PAIR, ["own.py:Looking"], out="live", **live | login)

# These need a machine or a secured broker, and hunts draw their own faults. So each is refused,
# which shows that the keyword is still understood.
ELSEWHERE = {"ssh_config": "missing", "cell_image": "mine", "base_image": "mine", "on": "nowhere"}
for key, value in ELSEWHERE.items():
    for function in (cochannel.run, cochannel.compare):
        error = raised(cochannel.InputError, function, PAIR, **{key: value})
        assert f"--{key.replace('_', '-')}" in str(error), error
for key in ("credentials", "ca_file", "cert_file", "key_file"):
    secured = {"broker": BROKER.replace("mqtt:", "mqtts:"), key: "missing"}
    error = raised(cochannel.InputError, cochannel.compare, PAIR, ["dlf"], **secured)
    assert "missing" in str(error) or "--key-file" in str(error) or "--cert-file" in str(error)
DRAWN = {"faults": "leaving.toml", "random_faults": 1, "random_primaries": 1}
for key, value in (DRAWN | {"duration": 5, "demands": "missing", "churn": 0.1}).items():
    error = raised(cochannel.InputError, cochannel.hunt, PAIR, **{key: value})
    assert key.replace("_", "-") in str(error).replace("_", "-"), error
for key, value in {"random_faults": 1, "random_primaries": 1, "export": "all.csv"}.items():
    raised(cochannel.InputError, cochannel.compare, PAIR, **{key: value})

# Sweeps and reports
call("sweep", cochannel.sweep, "experiment.toml", "sweep", workers=1)
assert results["sweep"]["failed"] == 0, results["sweep"]["warnings"]
for folder in ("hunt", "plan of aps"):
    assert Path(call(f"report {folder}", cochannel.report, folder)["report"]).is_file()
assert json.loads(Path("hunt/hunt.json").read_text())["found"]

# Only the saving fails here, so the error carries the result.
Path("taken.csv").symlink_to("no such folder/plan.csv")
unsaved = raised(cochannel.CochannelError, cochannel.run, PAIR, export="taken.csv", **QUICK)
results["unsaved"] = unsaved.result
Path("taken.csv").unlink()

TYPES = (
    cochannel.types.RunResult,
    cochannel.types.Comparison,
    cochannel.types.PlanResult,
    cochannel.types.InfoResult,
    cochannel.types.CheckResult,
    cochannel.types.SweepResult,
    cochannel.types.HuntResult,
    cochannel.types.ReportResult,
)
print_all(types={each.__name__: list(typing.get_type_hints(each)) for each in TYPES})
