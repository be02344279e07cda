"""Agents, by hand or as `deploy` sets them up, arrive at the setup that a virtual run has."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from paho.mqtt.client import topic_matches_sub

from cochannel import InputError, load_network
from cochannel.cli.commands.agent import named_network
from cochannel.networks import Network
from cochannel.networks.formats.snapshot import snapshot_text
from cochannel.options.deploying import AgentOptions, CentralOptions
from cochannel.setup.config import Config
from cochannel.setup.deployment import agent_order, central_order
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.mqtt.topics import Topics
from harness import make_setup

ROOT = Path(__file__).parents[2]
BROKER = {"broker": "mqtt://127.0.0.1:1", "run": "r"}
ALONE = BROKER | {"id": ["1"], "position": "0,0", "range": "1"}
SIX = "random:cells=6,range=0.5,seed=1"
STATIONS = "random:cells=5,side=400,range=300,providers=2,demand=1-2,max_demand=3-4"
OWN = "my $code/mine.py:Mine"
FILES = {
    "my $code/mine.py": "from parts.polite import Polite\nclass Mine(Polite): pass\n",
    "my $code/parts/__init__.py": "",
    "my $code/parts/polite.py": (ROOT / "examples/polite.py").read_text(),
    "venue.csv": 'name,map,x,y\n"a,1",east,0,0\ncentral,east,3,0\né 📡,west,0,0\nd,west,3,0\n',
    "radio.toml": "power_dbm = 20\n",
    "celar/dom.txt": "0 3 16 30 254\n",
    "celar/var.txt": "13 0\n14 0\n20 0\n",
    "celar/ctr.txt": "13 14 D = 238\n13 20 C > 13\n",
    "geom.col": "p band 3 2\ne 1 1 3\ne 1 2 2\ne 2 3 4\nn 1 2\nn 2 1\nn 3 1\n",
}
# A network, how it is read, and the options of a run.
RUNS = {
    "plain": (SIX, {}, {"loss": 0.1, "burst": 2, "latency": "30ms", "jitter": "10ms"}),
    "file": (SIX, {}, {"faults": "faults-1.toml", "protocol": "central", "method": "dsatur"}),
    "drawn": (SIX, {}, {"protocol": "ch", "random_faults": 20, "random_primaries": 3, "seed": 4}),
    "clocks": (
        SIX,
        {},
        {"clock_offset": "10ms", "clock_drift": 50, "protocol": "drh", "horizon": 1},
    ),
    "window": (SIX, {}, {"random_faults": 3, "duration": 9}),
    "geom": ("geom.col", {}, {"objective": "count", "loss": 0.05}),
    "celar": ("celar", {}, {"protocol": "central", "time_limit": 3}),
    "hexagons": ("philadelphia:1", {}, {}),
    "toml": ("network-1.toml", {}, {"protocol": "central", "objective": "interference"}),
    "links": ("links:count=4,seed=0", {"radio": "radio.toml"}, {"range_limit": 600}),
    "survey": ("signals-1.csv", {"min_signal": -70, "demand": 2}, {}),
    "areas": ("venue.csv", {"range": 5, "columns": "area=map"}, {"protocol": "lease", "churn": 1}),
    "central": ("venue.csv", {"range": 5}, {"protocol": "central", "random_faults": 20}),
    "churn": (STATIONS, {}, {"protocol": "lease", "churn": 0.5, "window": 1.125, "duration": 20}),
    "leases": (STATIONS, {}, {"protocol": "lease", "demands": "demands-1.csv", "weights": "2=3"}),
    "afresh": (
        "stations-1.csv",
        {"range": 300, "columns": "provider=operator"},
        {"protocol": "lease", "sticky": False},
    ),
    "own": (SIX, {}, {"protocol": OWN, "faults": "faults-1.toml"}),
}


@pytest.fixture(autouse=True)
def files(cli):
    shutil.copytree(ROOT / "tests/samples", ".", dirs_exist_ok=True)
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def agent(**flags):
    config = Config(AgentOptions, flags)
    return agent_order(config, named_network(config))


def central(**flags):
    config = Config(CentralOptions, flags)
    return central_order(config, named_network(config))


def deploy(cli, source, target="compose", **options):
    flags = (
        f"--no-{key}" if value is False else f"--{key.replace('_', '-')}={value}"
        for key, value in options.items()
    )
    return cli("deploy", source, "--target", target, "--out", target, *flags)


def assert_same(setup, virtual, cells):
    """All that the cells are given. A user's class is a new one each time that it is loaded."""
    assert setup.protocol.__name__ == virtual.protocol.__name__
    assert setup.scenario.faults == virtual.scenario.faults
    for cell in [*cells, *[CENTRAL] * (virtual.protocol.planned and setup.antennas is None)]:
        ours, theirs = (
            replace(each.spec("r", cell, 0), protocol=None) for each in (setup, virtual)
        )
        assert ours == theirs


def as_virtual(name, round):
    source, reading, options = RUNS[name]
    return make_setup(load_network(source, **reading), virtual=True, round=round, **options)


@pytest.mark.parametrize("name", RUNS)
def test_flags_variables_and_keys_give_an_agent_the_setup_of_a_run(name, monkeypatch):
    source, reading, options = RUNS[name]
    given = BROKER | {"network": source, **reading, **options}
    orders = [agent(**{key: value and str(value) for key, value in given.items()})]
    Path("a.toml").write_text("".join(f"{key} = {json.dumps(given[key])}\n" for key in given))
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("celar")
        orders.append(agent(config="../a.toml"))
    for key, value in given.items():
        monkeypatch.setenv(f"COCHANNEL_{key.upper()}", str(value))
    orders.append(agent())
    virtual = as_virtual(name, orders[0].setup.settings.round)
    for order in orders:
        assert order.length == options.get("duration", float("inf"))
        assert order.cells == virtual.network.ids
        assert_same(order.setup, virtual, order.cells)


@pytest.mark.parametrize("name", RUNS)
def test_a_project_gives_each_container_the_setup_of_a_run(cli, name, monkeypatch):
    source, reading, options = RUNS[name]
    flags = {"cells_per_container": 7, "sites": 2, "security": "passwords"}
    assert deploy(cli, source, **reading, **options, **flags).status == 0
    project = yaml.safe_load(Path("compose/compose.yaml").read_text())
    for service, keys in project["services"].items():
        for each in keys["secrets"]:
            file = Path("compose", project["secrets"][each["source"]]["file"])
            Path("hosts", service, each["target"]).parent.mkdir(parents=True, exist_ok=True)
            assert file.stat().st_size  # As Swarm demands.
            shutil.copy(file, Path("hosts", service, each["target"]))
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("hosts")
        orders = [agent(config=file) for file in Path().glob("cells-*/cells-*.toml")]
        recorder = central(config="central/central.toml")
    virtual = as_virtual(
        name, agent(**BROKER, network=source, **reading, **options).setup.settings.round
    )
    assert sorted(cell for order in orders for cell in order.cells) == sorted(virtual.network.ids)
    for order in orders:
        assert order.length == float("inf")
        assert_same(order.setup, virtual, order.cells)
    assert (recorder.network.cells, recorder.network.constraints) == (
        virtual.network.cells,
        virtual.network.constraints,
    )
    assert recorder.length == options.get("duration", float("inf"))
    assert (recorder.own_protocol is not None) == (name == "own")


def assert_reads_back(network):
    Path("a.snapshot").write_text(snapshot_text(network))
    again = load_network("a.snapshot")
    for field in fields(Network):
        assert repr(getattr(again, field.name)) == repr(getattr(network, field.name))


@pytest.mark.parametrize("name", RUNS)
def test_a_snapshot_reads_back_exactly(name):
    assert_reads_back(load_network(RUNS[name][0], **RUNS[name][1]))


@pytest.mark.parametrize("name", ["geom/GEOM20.col", "celar/scen02", "celar/graph01"])
def test_so_does_that_of_a_public_problem(shared, name):
    assert_reads_back(load_network(shared / "data" / name))


def test_a_snapshot_of_format_1_still_opens():
    stored = load_network("network-1.snapshot")
    assert stored == replace(load_network("network-1.toml"), name=stored.name)


def test_a_snapshot_that_was_changed_or_cut_is_refused():
    text = snapshot_text(load_network(SIX))
    for damaged in (
        text[:60] + text[60:70][::-1] + text[70:],
        text[:-9],
        text.replace("1", "2", 1),
        "",
    ):
        Path("a.snapshot").write_text(damaged)
        with pytest.raises(InputError, match=r"a\.snapshot"):
            load_network("a.snapshot")


def test_the_round_allows_for_the_longest_delay():
    delays = {"latency": "100ms", "faults": "faults-1.toml"}  # Its jitter is 5 ms.
    assert agent(**BROKER, network=SIX, **delays).setup.settings.round == 0.71
    assert agent(**ALONE, **delays).setup.settings.round == 0.46
    assert agent(**ALONE, **delays, round="2s").setup.settings.round == 2


def test_an_agent_with_one_cell_takes_faults_that_name_others():
    whole = make_setup(load_network(SIX), virtual=True, faults="faults-1.toml").scenario
    (warning,) = whole.warnings
    assert "not neighbours" in warning  # Only the whole network shows this.
    assert agent(**ALONE, faults="faults-1.toml").setup.scenario == replace(whole, warnings=())
    assert agent(**ALONE, protocol="lease").setup.spec("r", "1", 0).brief.registration.position


@pytest.mark.parametrize(
    "flags",
    [
        "--random-faults 1",
        "--protocol dha --random-primaries 1",
        "--protocol lease --churn 0.1",
        "--protocol lease --demands demands-1.csv",
        "--protocol lease",
        "--demand 2",
        "--radio radio.toml",
    ],
)
def test_what_needs_the_whole_network_is_refused_without_it(cli, flags):
    Path("a.toml").write_text(
        'broker = "mqtt://127.0.0.1:1"\nrun = "r"\ncell = [{id = 1, hears = [2]}]'
    )
    status, _, stderr = cli("agent", "--config", "a.toml", "--duration", 0.1, *shlex.split(flags))
    assert status == 2
    assert stderr.startswith(f"error: {flags.split()[-2]} ")
    assert "knows only its own cells; give --network" in stderr


def test_central_loads_only_a_protocol_of_the_users():
    assert central(**BROKER, protocol=OWN).own_protocol.__name__ == "Mine"
    assert central(**BROKER, protocol="lease").own_protocol is None
    with pytest.raises(InputError, match="unknown protocol"):
        central(**BROKER, protocol="dfl")


def test_deploy_takes_variables_and_a_file_and_names_them(cli, monkeypatch):
    Path("a.toml").write_text('seed = 3\nloss = "much"\n')
    assert "a.toml:2: --loss must be" in deploy(cli, SIX, config="a.toml").stderr
    monkeypatch.setenv("COCHANNEL_LOSS", "5%")
    assert deploy(cli, SIX, config="a.toml").status == 0
    setup = agent(config="compose/agents/cells-1.toml").setup
    assert (setup.settings.seed, setup.link.loss) == (3, 0.05)


def test_kubernetes_holds_what_all_agents_share_once(cli):
    assert deploy(cli, SIX, "kubernetes", **RUNS["own"][2], security="certificates").status == 0
    found = list(yaml.safe_load_all(Path("kubernetes/cochannel.yaml").read_text()))
    maps = {e["metadata"]["name"]: e["data"] for e in found if e["kind"] == "ConfigMap"}
    assert sum("faults.toml" in data for data in maps.values()) == 1
    for each in found:
        kubernetes_validate.validate(each, "1.33", strict=True)
    (job,) = (each for each in found if each["kind"] == "Job")
    for source in job["spec"]["template"]["spec"]["volumes"][0]["projected"]["sources"]:
        data = maps[source["configMap"]["name"]] if "configMap" in source else {}
        items = source.get("configMap", {}).get("items", [{"key": k, "path": k} for k in data])
        for item in items:
            Path("pod", item["path"]).parent.mkdir(parents=True, exist_ok=True)
            Path("pod", item["path"]).write_text(data[item["key"]])
    assert Path("pod/faults.toml").exists()
    protocol = Config(CentralOptions, {"config": "pod/central.toml"}).options.protocol
    assert central(**BROKER, protocol=protocol).own_protocol.__name__ == "Mine"


def test_what_cannot_be_shipped_is_told(cli):
    file = Path("my $code/mine.py")
    text = file.read_text()
    file.write_text(f"{text}import numpy\n")
    assert "warning: the protocol imports numpy," in deploy(cli, SIX, protocol=OWN).stderr
    file.write_text(f"{text}#{'.' * 300_000}\n")
    assert "mine.py is too large" in deploy(cli, SIX, "kubernetes", protocol=OWN).stderr
    Path("far_away.py").touch()
    file.write_text(f"{text}import sys\nsys.path.append({os.getcwd()!r})\nimport far_away\n")
    try:
        outcome = deploy(cli, SIX, "kubernetes", protocol=OWN)
    finally:
        sys.path.remove(os.getcwd())
    assert (outcome.status, "far_away.py: only helpers in" in outcome.stderr) == (2, True)


@pytest.mark.parametrize(
    "command", ["deploy --target compose --sites 2", "broker-config --second-site localhost:1884"]
)
def test_a_bid_of_mif_crosses_a_bridge_to_a_chair_that_is_no_neighbour(cli, command):
    assert cli(*command.split(), "line:cells=4", "--protocol", "mif", "--out", "p").status == 0
    lines = map(str.split, Path("p/broker-b/mosquitto.conf").read_text().splitlines())
    topics = [line[1:3] for line in lines if line[:1] == ["topic"]]
    for receiver, sender, way in (("0", "3", "out"), ("3", "0", "in")):
        topic = Topics("r").direct(receiver, sender).topic
        assert [each for known, each in topics if topic_matches_sub(known, topic)] == [way]


READ_ALL = """
import glob, sys
from cochannel.cli.commands.agent import named_network
from cochannel.options.deploying import AgentOptions
from cochannel.runners import agent
from cochannel.setup.config import Config
from cochannel.setup.deployment import agent_order
for file in glob.glob("*/agents/cells-1.toml"):
    config = Config(AgentOptions, {"config": file})
    order = agent_order(config, named_network(config))
    print(order.setup.spec("r", order.cells[0], 0).id)
assert not {"numpy", "scipy", "numba", "ortools", "networkx", "yaml"} & set(sys.modules)
"""


def test_the_cell_image_has_all_that_a_project_needs(cli):
    names = ("links", "churn", "celar", "toml", "drawn", "own")
    for name in names:
        source, reading, options = RUNS[name]
        assert deploy(cli, source, **reading, **options).status == 0
        Path("compose").rename(f"project-{name}")
    done = subprocess.run([sys.executable, "-c", READ_ALL], capture_output=True, text=True)
    assert (done.stderr.count("Error"), len(done.stdout.split())) == (0, len(names)), done.stderr
