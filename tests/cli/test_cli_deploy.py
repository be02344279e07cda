"""What `deploy` and `broker-config` write."""

import csv
import itertools
import json
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from paho.mqtt.client import topic_matches_sub

from cochannel import load_network
from cochannel.deploy.rights import agent_rights, bridge_rights
from cochannel.launchers import broker_process
from cochannel.options.deploying import AgentOptions, CentralOptions
from cochannel.setup import roster
from cochannel.setup.config import Config
from cochannel_agents.core.protocol import CENTRAL, To
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES
from cochannel_agents.emulation.routing import Routing
from cochannel_agents.mqtt.topics import Topics
from harness import PROTOCOLS

ROOT = Path(__file__).parents[2]
SIX = "random:cells=6,range=0.5,seed=1"
AWKWARD = [
    "a/b",
    "+",
    "#",
    "$HOME",
    "${x}",
    "no",
    "A",
    "a",
    'q"\\',
    "é 📡",
    "%u",
    "k: v",
    "x" * 200,
]
LISTED = """\
format = 1
cell = [{id = "a.b", x = 0, y = 0}, {id = "c", x = 30, y = 4}, {id = "d", x = 1, y = 1}]
link = [{cells = ["a.b", "c"]}]
"""
KUBERNETES = "1.33"


@pytest.fixture
def awkward(cli):
    with open("sites.csv", "w", newline="", encoding="utf-8") as file:
        rows = [(cell, 60 + i * 1e-4, 10.123456789012) for i, cell in enumerate(AWKWARD)]
        csv.writer(file).writerows([("id", "lat", "lon"), *rows])
    return "sites.csv", "--range", 25


def objects(folder):
    files = sorted(Path(folder).rglob("*.yaml"))
    return [each for file in files for each in yaml.load_all(file.read_bytes(), yaml.CSafeLoader)]


def assert_valid_manifests(folder):
    """By the schema, and with every name that one object gives another."""
    found = objects(folder)
    for each in found:
        kubernetes_validate.validate(each, KUBERNETES, strict=True)
    by_name = {(each["kind"], each["metadata"]["name"]): each for each in found}
    assert len(by_name) == len(found)
    for each in (each for each in found if each["kind"] in ("Deployment", "Job")):
        pod = each["spec"]["template"]["spec"]
        files = {}
        for source in pod["volumes"][0]["projected"]["sources"]:
            ((kind, reference),) = source.items()
            held = by_name[kind[0].upper() + kind[1:], reference["name"]]
            files |= held.get("data") or held["stringData"]
        config = files[Path(pod["containers"][0]["args"][2]).name]
        if broker := re.search(r'^broker = "mqtts?://(.*):(\d+)"', config, re.MULTILINE):
            assert by_name["Service", broker[1]]["spec"]["ports"][0]["port"] == int(broker[2])
    return found


def test_the_ready_examples_are_what_the_commands_write():
    for name, text in runpy.run_path(str(ROOT / "deploy/make_examples.py"))["examples"]().items():
        assert (ROOT / name).read_text("utf-8") == text, "run python deploy/make_examples.py"


def test_the_ready_manifests_pass_schema_validation_and_a_misspelt_one_does_not():
    found = assert_valid_manifests(ROOT / "deploy/kubernetes")
    job = next(each for each in found if each["kind"] == "Job")
    job["spec"]["template"]["spec"]["containers"][0]["volumeMount"] = []
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(job, KUBERNETES, strict=True)


@pytest.mark.parametrize("security", ["passwords", "certificates"])
def test_secured_manifests_are_valid_and_keep_their_secrets_apart(cli, awkward, security):
    flags = ("--security", security, "--sites", 2, "--cells-per-container", 7, "--out", "k")
    assert cli("deploy", *awkward, "--target", "kubernetes", *flags).status == 0
    hidden = [each["stringData"] for each in assert_valid_manifests("k") if "stringData" in each]
    public = Path("k/cochannel.yaml").read_text(encoding="utf-8")
    assert len(hidden) == 5
    assert "PRIVATE KEY" not in public
    assert not re.search("[0-9a-f]{48}", public)
    assert Path("k/secrets.yaml").stat().st_mode & 0o777 == 0o600


def mounted(found, name, folder):
    """The files that a pod's container sees, once any init container has run."""
    by_name = {(each["kind"], each["metadata"]["name"]): each for each in found}
    pod = by_name.get(("Job", name)) or by_name["Deployment", name]
    pod = pod["spec"]["template"]["spec"]
    (init,) = pod["initContainers"]
    places = {mount["name"]: mount["mountPath"] for mount in init["volumeMounts"]}
    for place in places.values():
        Path(folder + place).mkdir(parents=True)
    volume = pod["volumes"][0]
    for source in volume["projected"]["sources"]:
        ((kind, reference),) = source.items()
        held = by_name[kind[0].upper() + kind[1:], reference["name"]]
        paths = {item["key"]: item["path"] for item in reference.get("items", ())}
        for key, text in (held.get("data") or held["stringData"]).items():
            file = Path(folder + places[volume["name"]], paths.get(key, key))
            file.parent.mkdir(exist_ok=True)
            file.write_text(text, "utf-8")
    script = init["command"][2].replace("/etc/", f"{Path(folder).resolve()}/etc/")
    for _ in range(2):  # Kubernetes may run it again.
        subprocess.run([*init["command"][:2], script], check=True)
    own = pod["containers"][0]["volumeMounts"][0]
    assert places[own["name"]] == own["mountPath"]
    files = filter(Path.is_file, (top := Path(folder + own["mountPath"])).rglob("*"))
    return {str(path.relative_to(top)): path.read_text("utf-8") for path in files}


def test_files_too_large_for_kubectl_apply_reach_their_pods_whole(cli):
    ids = [f"{number}{'<é' * 90}" for number in range(250)]
    rows = "".join(f"{cell},{x},0\n" for x, cell in enumerate(ids))
    Path("sites.csv").write_text("id,x,y\n" + rows, "utf-8")
    flags = ("sites.csv", "--range", 1, "--security", "passwords", "--cells-per-container", 125)
    flags += ("--protocol", f"{ROOT}/examples/polite.py:Polite")
    for target in ("kubernetes", "compose"):
        assert cli("deploy", *flags, "--target", target, "--out", target).status == 0
    found = objects("kubernetes")
    for each in found:
        kubernetes_validate.validate(each, KUBERNETES, strict=True)
        applied = json.dumps(each, ensure_ascii=False).replace("<", "\\u003c")
        assert len(applied.encode()) < 256 * 1024
    broker = mounted(found, "broker", "broker-pod")
    assert broker.keys() == {path.name for path in Path("compose/broker").iterdir()}
    assert len(broker["acl"]) > 2**20
    assert broker["acl"] == Path("compose/broker/acl").read_text("utf-8")
    central = mounted(found, "central", "central-pod")
    assert central["central.toml"] == Path("compose/agents/central.toml").read_text("utf-8")
    assert central["protocol/polite.py"] == (ROOT / "examples/polite.py").read_text("utf-8")


def test_mosquitto_2_1_is_given_secrets_that_it_will_read(cli):
    for target in ("kubernetes", "compose"):
        flags = ("--security", "passwords", "--sites", 2, "--target", target, "--out", target)
        assert cli("deploy", SIX, *flags).status == 0
    pods = {e["metadata"]["name"]: e for e in objects("kubernetes") if e["kind"] == "Deployment"}
    (project,) = objects("compose")
    for name in ("broker", "broker-b"):
        (container,) = pods[name]["spec"]["template"]["spec"]["containers"]
        assert {"name": "MOSQUITTO_UNSAFE_ALLOW_SYMLINKS", "value": "1"} in container["env"]
        service = project["services"][name]
        (owner,) = {f"{each['uid']}:{each['gid']}" for each in service["secrets"]}
        assert service["user"] == f"${{COCHANNEL_USER:-{owner}}}"


def test_every_mosquitto_set_up_has_room_for_the_largest_message():
    files = [*ROOT.glob("broker_config/**/*.conf"), *ROOT.glob("deploy/*/broker/*.conf")]
    files.append(ROOT / "deploy/kubernetes/cochannel.yaml")
    for text in [broker_process.MOSQUITTO_SETTINGS, *(file.read_text() for file in files)]:
        (limit,) = re.findall(r"^ *max_packet_size (\d+)$", text, re.MULTILINE)
        assert int(limit) > MAX_PAYLOAD_BYTES + 2**16


@pytest.mark.parametrize("name", ["sites.csv", "ring.col", "listed.toml"])
def test_a_projects_files_give_back_the_network_exactly(cli, awkward, name):
    Path("ring.col").write_text("p edge 5 4\ne 1 2\ne 2 3\ne 3 4\ne 4 1\n")
    Path("listed.toml").write_text(LISTED)
    source = awkward if name == "sites.csv" else (name,)
    flags = ("--security", "passwords", "--cells-per-container", 3, "--run", "$a/'b", "--out", "p")
    assert cli("deploy", *source, "--target", "compose", *flags).status == 0
    network = load_network(source[0], range=25 if name == "sites.csv" else None)
    central = Config(CentralOptions, {"config": "p/agents/central.toml"})
    judged = roster.listed_network(central)
    for key in ("name", "cells", "links", "geographic", "range"):
        assert getattr(judged, key) == getattr(network, key)
    (project,) = objects("p")
    cells = {}
    for name, service in project["services"].items():
        paths = [
            Path("p", project["secrets"][each["source"]]["file"]) for each in service["secrets"]
        ]
        assert all(path.is_file() for path in paths)
        if name.startswith("cells-"):
            choices = Config(AgentOptions, {"config": paths[0]})
            own = roster.listed_cells(choices)
            assert choices.options.run == "$a/'b"
            assert 1 <= len(own) == sum(path.suffix == ".password" for path in paths) <= 3
            cells |= own
    assert cells == roster.roster_of(network)
    assert set(re.findall(r"\$\W?\w+", Path("p/compose.yaml").read_text())) == {
        f"${{COCHANNEL_{name}" for name in ("CELL_IMAGE", "CENTRAL_IMAGE", "BROKER_IMAGE", "USER")
    }


def test_a_large_network_shares_containers(cli):
    outcome = cli("deploy", "random:cells=1000,range=0.04", "--target", "compose", "--out", "p")
    assert "1,000 cells in 200 containers" in outcome.stdout


@pytest.mark.parametrize("security", ["passwords", "certificates"])
def test_secrets_are_private_ignored_by_git_and_never_printed(cli, awkward, security):
    flags = ("--security", security, "--second-site", "localhost:8884", "--out", "s")
    status, stdout, stderr = cli("broker-config", *awkward, *flags)
    secret = re.compile(r"PRIVATE KEY|[0-9a-f]{48}|\$7\$")
    assert status == 0
    assert not secret.search(stdout + stderr)
    files = [path for path in Path("s").rglob("*") if path.is_file()]
    private = [path for path in files if secret.search(path.read_text())]
    assert len(private) > len(AWKWARD)
    for path in private:
        assert path.stat().st_mode & 0o777 == 0o600
        assert f"/{path.relative_to('s')}" in Path("s/.gitignore").read_text().splitlines()


def test_the_project_holds_no_key_or_password():
    for folder in ("deploy", "broker_config"):
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and not {"runs", "__pycache__"} & set(path.parts):
                assert not re.search(r"BEGIN [A-Z ]+-|\$7\$|remote_password", path.read_text()), (
                    path
                )


def allowed(filters, topic):
    return any(topic_matches_sub(each, topic) for each in filters)


def test_the_acl_lets_an_agent_publish_as_itself_alone():
    topics, agents = Topics("any/run"), [CENTRAL, *AWKWARD]
    for agent, sender in itertools.product(agents, AWKWARD):
        own = [topics.cell(sender), topics.tile((0, -1), sender), topics.everyone(sender)]
        own += [topics.reports(sender), topics.telemetry(sender), topics.presence(sender)]
        own += [topics.clock_claims(sender), topics.echo(sender)]
        own += [topics.direct(agent or "a", sender), topics.clock_exchange(agent, sender)]
        central = [topics.plan(), topics.plan(sender), topics.receipts(sender), topics.roll_call()]
        write = agent_rights(agent).write
        assert {allowed(write, route.topic) for route in own} == {agent == sender}
        assert {allowed(write, route.topic) for route in central} == {agent == CENTRAL}


@pytest.mark.parametrize("protocol", [n for n, each in PROTOCOLS.items() if not each.network_wide])
def test_signalling_crosses_a_bridge_just_where_a_neighbour_is_on_the_other_side(protocol):
    network, topics = load_network("random:cells=30,range=0.25,seed=0"), Topics("r")
    antennas = roster.roster_of(network)
    far = roster.split(antennas, 2)[1]
    out, back = bridge_rights(network, far)
    inland = 0
    for cell, neighbours in zip(network.ids, network.neighbours, strict=True):
        radio = Routing(cell, antennas[cell], topics, PROTOCOLS[protocol])
        way, other_way = (out, back) if cell in far else (back, out)
        across = {network.ids[n]: (network.ids[n] in far) != (cell in far) for n in neighbours}
        inland += not any(across.values())
        expected = across | dict.fromkeys((To.AIR, To.NEIGHBOURS), any(across.values()))
        for to, crosses in expected.items():
            topic = radio.route(to)[0].topic
            assert (allowed(way, topic), allowed(other_way, topic)) == (crosses, False)
    assert 0 < inland < 30


def test_the_cell_image_asks_for_the_projects_own_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "deploy/cell-requirements.txt").read_text().splitlines()[1:]
    assert lines
    assert set(lines) < set(project["dependencies"])


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    text = (ROOT / "deploy/cochannel-agent@.service").read_text()
    unit = tmp_path / "cochannel-agent@north.service"
    unit.write_text(text.replace("/opt/cochannel/bin/cochannel", shutil.which("true")))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr


COMPOSE = f"deploy {SIX} --out new --target compose"
BROKER = f"broker-config {SIX} --out new"
BAD_INPUT = {
    f"{COMPOSE} --target swarm": "compose or kubernetes",
    f"{COMPOSE} --protocol dhr": "unknown protocol",
    f"{COMPOSE} --cells-per-container 0": "--cells-per-container",
    f"{COMPOSE} --demand 2 --protocol dha": "cannot serve",
    f"{COMPOSE} --sites 3": "--sites",
    f"{COMPOSE} --security tls": "passwords",
    f"{COMPOSE} --duration soon": "--duration",
    f"{COMPOSE} --run ''": "--run",
    f"{COMPOSE} --cell-image 'a}}b'": "--cell-image",
    f"{COMPOSE} --out ..": "never overwrites",
    f"{BROKER} --days 0": "--days",
    f"{BROKER} --port 70000": "--port",
    f"{BROKER} --host 'a\nuser root'": "--host",
    f"{BROKER} --listen 'a b'": "--listen",
    f"{BROKER} --second-site b:0": "port",
    f"{BROKER} --second-cell 1": "--second-site",
    f"{BROKER} --second-site b --second-cell 6": "'6' is not a cell",
}


@pytest.mark.parametrize("line", BAD_INPUT)
def test_bad_input_writes_nothing(cli, line):
    status, stdout, stderr = cli(*shlex.split(line))
    assert (status, stdout, len(stderr.splitlines())) == (2, "", 1)
    assert BAD_INPUT[line] in stderr
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("flags", "warning"),
    [("--host lab.invalid", "loopback only"), ("--listen 0.0.0.0 --security none", "anyone")],
)
def test_a_doubtful_listener_gets_a_warning(cli, flags, warning):
    status, _, stderr = cli(*BROKER.split(), *flags.split())
    assert (status, warning in stderr) == (0, True)
