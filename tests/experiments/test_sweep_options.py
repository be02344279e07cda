"""Each option of `run`, `plan` and `load_network` acts in a sweep as alone, or is refused."""

import csv
import inspect
import json
import shutil
from pathlib import Path

import pytest

import cochannel
from cochannel.deploy.commands import broker_config
from cochannel.experiments import jobs
from cochannel.experiments.file import read_experiment
from cochannel.networks import ProblemKind
from cochannel.solvers import method_for
from harness import PROTOCOLS
from networks.test_workbooks import workbook

SAMPLES = Path(__file__).parents[1] / "samples"
PLAIN = "random:cells=5,range=0.6,seed=1"
STATIONS = "random:cells=5,side=400,range=300,providers=2,demand=1-2,max_demand=3-4"
LINKS = "links:count=4,seed=0"
APS = {"range": 300, "columns": {"floor": "level", "channel": "now"}}
LIVE = {"virtual": False, "broker": "mqtts://127.0.0.1:1"}
"""No run is started: `calls` stands in for the API."""
SERIES = [
    *({"protocol": name} for name in PROTOCOLS),
    *({"method": name} for name in ("auto", "dsatur", "enhanced-hybrid")),
    {"method": "dsatur", "objective": "throughput"},
    {"method": "auto", "objective": "demand"},
    {"method": "tabu", "objective": "interference"},
]
# An option, a value, and if need be a network and the settings that go with it.
CASES = [
    *[(key, 0.02) for key in ("loss", "latency", "jitter", "duplicate", "reorder", "t_sense")],
    *[(key, 3) for key in ("t_max", "round", "time_limit", "duration", "clock_drift", "horizon")],
    *[(key, 2) for key in ("random_faults", "random_primaries", "clock_offset", "runs", "demand")],
    *[(key, 0.5) for key in ("range", "balance", "cog_share", "threshold")],
    *[(key, 4, STATIONS) for key in ("window", "lease_term", "lease_drift", "site_penalty")],
    *[("objective", name) for name in ("count", "span", "throughput")],
    ("objective", "count", "philadelphia:5"),
    ("objective", "demand", STATIONS),
    ("burst", 2, PLAIN, {"loss": 0.1}),
    ("channels", [1, 6, 11]),
    ("bitrate", "250k"),
    ("mac", "csma", PLAIN, {"bitrate": 9600}),
    ("air_header", 3),
    ("watchdog", 5),
    ("central", False),
    ("virtual", False),
    ("faults", Path("faults-1.toml")),
    ("churn", 0.2, STATIONS),
    ("demands", Path("demands-1.csv"), STATIONS),
    ("weights", {"2": 2}, STATIONS),
    ("sticky", False, STATIONS),
    ("sticky", Path("plan.json"), STATIONS),
    ("range_limit", 600, LINKS),
    ("radio", Path("radio.toml"), LINKS),
    ("min_signal", -70, Path("signals-1.csv")),
    ("columns", {"x": "y", "y": "x"}, Path("sites.csv"), {"range": 300}),
    ("sheet", "second", Path("sites.xlsx"), {"range": 300}),
    ("throughput", "csma"),
    *[(key, 3) for key in ("power", "client_distance", "shadowing")],
    ("noise", -90),
    ("directed", True, Path("signals-1.csv")),
    ("sense_miss", 0.1),
    ("primary_share", [0.1, 0.5], PLAIN, {"channels": 2, "duration": 5}),
    ("primary_stay", 2, PLAIN, {"channels": 2, "duration": 5, "primary_share": 0.2}),
    ("band", 2.4),
    ("width", 40, PLAIN, {"band": 5}),
    ("dfs", False, PLAIN, {"band": 5}),
    ("overlap", [1, 0.85, 0.55], PLAIN, {"band": "2.4"}),
    ("path_loss", "tgax"),
    *[(key, 2, Path("sites.csv"), APS) for key in ("floor_height", "floor_loss", "max_changes")],
    ("broker", "mosquitto", PLAIN, {"virtual": False}),
    ("cells_per_process", 2, PLAIN, {"virtual": False}),
    ("on", "docker", PLAIN, {"virtual": False}),
    ("on", ["ssh://a", "ssh://b"], PLAIN, {"virtual": False}),
    ("ssh_config", Path("password"), PLAIN, {"virtual": False, "on": "ssh://a"}),
    ("remote_python", "bin/python", PLAIN, {"virtual": False, "on": "ssh://a"}),
    *[(k, "x", PLAIN, {"virtual": False, "on": "docker"}) for k in ("cell_image", "base_image")],
    ("username", "me", PLAIN, LIVE),
    ("password_file", Path("password"), PLAIN, LIVE | {"username": "me"}),
    ("credentials", Path("lab/credentials"), PLAIN, LIVE),
    ("ca_file", Path("lab/credentials/ca.crt"), PLAIN, LIVE),
    ("cert_file", Path("both.pem"), PLAIN, LIVE),
    ("key_file", Path("both.pem"), PLAIN, LIVE | {"cert_file": Path("both.pem")}),
]
NO_SETTINGS = (
    *("network", "protocol", "method", "seed", "out", "export", "trace", "set", "commands"),
    *("view", "view_port", "tables", "mix"),
)


class AcceptedError(Exception):
    pass


def keywords(function):
    return [name for name in inspect.signature(function).parameters if name[0] != "_"]


READING = keywords(cochannel.load_network)[1:]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, default=str)


def written(folder, **keys):
    (folder / "e.toml").write_text("".join(f"{key} = {toml(keys[key])}\n" for key in keys))
    return str(folder / "e.toml")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
    (folder / "radio.toml").write_text("power_dbm = 20\n")
    (folder / "sites.csv").write_text("id,x,y,level,now\na,0.5,1.5,1,1\nb,2.5,7.5,2,1\n")
    sites = [["id", "x", "y"], ["a", 0, 0], ["b", 200, 0], ["c", 400, 0]]
    (folder / "sites.xlsx").write_bytes(workbook(first=sites[:3], second=sites))
    (folder / "password").write_text("secret\n")
    (folder / "plan.json").write_text('{"assignment": {"0": [7]}}')
    where = {"hosts": ["127.0.0.1"], "listen": "127.0.0.1", "port": None, "second_site": None}
    network, secured = cochannel.load_network(PLAIN), {"security": "certificates", "days": 1}
    broker_config(network, folder / "lab", second_cells=(), **where, **secured)
    pair = (folder / "lab/credentials").glob("central.*")
    (folder / "both.pem").write_text("".join(file.read_text() for file in pair))
    return folder


@pytest.fixture
def calls(monkeypatch):
    """What the API's functions would hand to a runner or the solver, once they accept a call."""
    made = []

    def stop(network_or_setup, *_, **options):
        if options:
            kind = ProblemKind.of(network_or_setup, options["objective"])
            method_for(network_or_setup, kind, options["method"], options["tuning"])
        made.append((network_or_setup, options | {"repeatable": None}))
        raise AcceptedError

    monkeypatch.setattr("cochannel.api.runs.world_of", lambda s, t: stop((s, t) if t else s))
    monkeypatch.setattr("cochannel.api.runs._run_live", stop)
    monkeypatch.setattr("cochannel.api.plans.solve", stop)
    return made


def alone(folder, network, options, calls):
    """None where it is refused."""
    given = {"source": network} | options
    given = {k: str(folder / v) if isinstance(v, Path) else v for k, v in given.items()}
    reading = {key: given.pop(key) for key in ("source", *READING) if key in given}
    function = cochannel.run if "protocol" in given else cochannel.plan
    if "protocol" in given:
        given.setdefault("virtual", True)
    if given.keys() - keywords(function):
        return None
    if isinstance(given.get("sticky"), str if "protocol" in given else bool):
        return None
    try:
        function(cochannel.load_network(**reading), **given)
    except AcceptedError:
        return calls.pop()
    except cochannel.InputError:
        return None


def test_every_declared_option_has_a_case():
    declared = {*keywords(cochannel.run), *keywords(cochannel.plan), *READING}
    assert declared == {*(case[0] for case in CASES), *NO_SETTINGS}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}={case[1]}")
def test_an_option_reaches_every_series_that_takes_it_alone(folder, calls, case):
    key, value, network, others = (*case, *(PLAIN, {})[len(case) - 2 :])
    series = [each | {"label": str(n)} for n, each in enumerate(SERIES) if key not in each]
    wanted, bystanders = {}, []
    for each in series:
        own = {k: v for k, v in each.items() if k != "label"} | others
        if call := alone(folder, network, own | {key: value}, calls):
            wanted[each["label"]] = call
        elif alone(folder, network, own, calls):
            bystanders.append(each)
    takers = [each for each in series if each["label"] in wanted]
    assert takers
    forms = [{"settings": others | {key: value}}]
    forms += [{"settings": others, "vary": {key: [value]}}] * (key != "objective")
    for form in forms:
        for chosen in (*([each] for each in takers), takers, takers + bystanders):
            try:
                experiment = read_experiment(
                    written(folder, network=network, series=chosen, **form)
                )
            except cochannel.InputError:
                assert len(chosen) > len(takers)
                assert key in (
                    "objective",
                    "central",
                    # With these, a planner for throughput is refused, and is not left to differ.
                    *("throughput", "power", "noise", "shadowing", "directed", "client_distance"),
                    "demand",
                    "band",
                    "max_changes",
                )
                continue
            context = jobs.context_of(list(experiment.jobs()), folder)
            for job in experiment.jobs():
                assert "AcceptedError" in jobs.carry_out(job, context)["reason"]
                assert wanted.get(job.series, calls[-1]) == calls.pop()
        for each in bystanders:
            with pytest.raises(cochannel.InputError, match=r"e\.toml"):
                read_experiment(written(folder, network=network, series=[each], **form))


@pytest.mark.parametrize("key", ["seed", "out", "export", "trace"])
def test_what_is_not_a_setting_is_refused_with_the_reason(tmp_path, key):
    for form in (
        {"protocols": ["dlf"], "settings": {key: 1}},
        {"protocols": ["dlf"], "vary": {key: [1]}},
        {"series": [{"protocol": "dlf", key: 1}]},
    ):
        with pytest.raises(cochannel.InputError, match=r"as seeds =|make that run alone"):
            read_experiment(written(tmp_path, network=PLAIN, **form))


def test_the_row_has_the_optimum_of_the_objective(tmp_path):
    network, settings = "philadelphia:5", {"objective": "count", "time_limit": 0.1}
    file = written(
        tmp_path, network=network, protocols=["dlf"], methods=["auto"], settings=settings
    )
    cochannel.sweep(file, tmp_path / "out", workers=1)
    with open(tmp_path / "out/results.csv") as rows:
        row = next(csv.DictReader(rows))
    result = cochannel.run(network, virtual=True, **settings)
    assert (int(row["optimum"]), int(row["bound"])) == (result["optimum"]["value"], 180)


def test_a_protocol_that_keeps_its_own_objective_is_named(tmp_path):
    keys = {"protocols": ["dlf", "dha"], "settings": {"objective": "span"}}
    (warning,) = read_experiment(written(tmp_path, network=PLAIN, **keys)).warnings
    assert warning.startswith("dha cannot take the objective span")


def test_a_curve_that_the_radio_names_is_an_input(tmp_path):
    (tmp_path / "radio.toml").write_text('transmit_mask = "mask.csv"\n')
    (tmp_path / "mask.csv").write_text("mhz,db\n0,0\n7.5,0\n")
    file = written(tmp_path, network=LINKS, methods=["hedge"], settings={"radio": "radio.toml"})
    cochannel.sweep(file, tmp_path / "out", workers=1)
    (tmp_path / "mask.csv").write_text("mhz,db\n0,0\n9.5,0\n")
    with pytest.raises(cochannel.InputError, match=r"mask\.csv has changed"):
        cochannel.sweep(file, tmp_path / "out")


def test_compare_keeps_a_trace_of_each_run(tmp_path):
    cochannel.compare(PLAIN, "dlf,dha", virtual=True, trace=True, out=tmp_path / "out")
    assert sorted(file.parent.name for file in tmp_path.glob("out/*/trace.csv")) == ["dha", "dlf"]


@pytest.mark.parametrize("key", READING)
def test_check_never_drops_an_option_of_a_loaded_network(folder, key):
    value = next(case[1] for case in CASES if case[0] == key)
    network, result = cochannel.load_network(PLAIN), folder / "plan.json"
    if key == "demand":
        assert cochannel.check(network, result, demand=value)["demand"] == 5 * value
    elif key in ("throughput", "power", "noise", "client_distance", "shadowing"):
        plain = cochannel.check(network, result)["throughput_mbps"]
        assert cochannel.check(network, result, **{key: value})["throughput_mbps"] != plain
    else:
        with pytest.raises(cochannel.InputError, match="load_network"):
            cochannel.check(network, result, **{key: value})
