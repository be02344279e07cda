"""The images, and the projects that `cochannel deploy` writes, run with Docker."""

import csv
import json
import os
import re
import runpy
import subprocess

import pytest
import yaml

import cochannel
from deploy.rig import (
    ROOT,
    Project,
    assert_bundle_arrived,
    bundle_flags,
    call,
    documented,
    wait_for,
)
from live.rig import assert_sound

pytestmark = pytest.mark.timeout(2400)
on_another_worker = pytest.mark.xdist_group("elsewhere")
"""These wait beside the others. By their turn, Docker has the images' layers in its cache."""

FOUR = "random:cells=4,range=2"
EIGHT = "random:cells=8,range=0.5,seed=0"
HOPPING = ("--protocol", "drh", "--t-max", 1, "--t-sense", 0.2, "--round", 0.6)


def test_one_command_runs_drh_in_twelve_containers_and_the_run_reaches_the_host(images):
    network = runpy.run_path(str(ROOT / "deploy/make_examples.py"))["NETWORK"]
    project = Project(images, images.checkout / "deploy/compose")
    try:
        output = images.make("containers", project.env).stdout
    finally:
        project.down()
    assert all(f"cells-{number:02}" in output for number in range(1, 13))
    result = project.result()
    assert_sound(result)
    assert (result["protocol"], result["cells"], result["ended_by"]) == ("drh", 12, "settled")
    assert result["optimum"]["links_reported"] == result["links"]
    assert result["collisions_between_acquaintances"] == 0
    assert collisions_after(result["converged_s"], project.run_folder()) == []
    checked = cochannel.check(network, project.run_folder())
    assert (checked["assignment"], checked["conflicts"]) == (result["assignment"], 0)


def test_the_cell_image_is_small_has_no_solver_and_is_not_root(images):
    script = "import os, pkgutil; print(os.getuid(), *(m.name for m in pkgutil.iter_modules()))"
    command = ("--rm", "--network=none", "--entrypoint=python3", images.cell, "-c", script)
    user, *modules = call("docker", "run", *command).stdout.split()
    assert user == "10001"
    assert "cochannel_agents" in modules
    assert not {"ortools", "numpy", "scipy", "iotcore", "pip"} & set(modules)
    sizes = call("docker", "inspect", "--format={{.Size}}", images.cell, images.base).stdout.split()
    assert int(sizes[0]) - int(sizes[1]) < 50e6


def collisions_after(time, folder):
    with open(folder / "collisions.csv") as file:
        return [row for row in csv.DictReader(file) if float(row["end_s"]) > time]


@pytest.fixture(scope="module")
def faulty(deployed):
    """Four cells that all hear each other. The tests strike it one after another."""
    project = deployed(FOUR, *HOPPING, "--t-max", 0.6, "--t-sense", 0.12, "--duration", "1h")
    project.compose("up", "--no-start")
    names = ("broker", "central", "cells-1", "cells-2", "cells-3")
    call("docker", "start", *map(project.container, names))
    project.wait_to_say("central", "3 of 4 cells settled")
    return project


def assert_recovers(project):
    """A second central agent ends once all four have hopped for ten periods with no conflict."""
    call("docker", "start", project.container("cells-4"))
    flags = ("--broker", "mqtt://broker", "--run", "deploy", "--network", FOUR, "--json")
    command = ("docker", "exec", "--env=COCHANNEL_HEALTH_FILE=", project.container("central"))
    result = json.loads(call(*command, "cochannel", "central", *flags).stdout)
    assert (result["ended_by"], result["conflicts"]) == ("settled", 0), result
    assert result["stuck"] == result["silent"] == result["absent"] == []
    return result


def test_cells_cut_off_by_a_network_disconnect_end_with_no_conflict(faulty):
    """Meanwhile a neighbour starts that cannot hear them, so there is a clash to repair."""
    network, cut_off = f"{faulty.name}_site-a", ("cells-1", "cells-2", "cells-3")
    for service in cut_off:
        call("docker", "network", "disconnect", network, faulty.container(service))
    call("docker", "start", faulty.container("cells-4"))
    faulty.wait_to_say("cells-4", "on channel", times=3)
    for service in cut_off:
        faulty.wait_to_say(service, "lost the broker")
    for service in cut_off:
        call("docker", "network", "connect", network, faulty.container(service))
    for service in cut_off:
        faulty.wait_to_say(service, "connected\n", times=2)
    result = assert_recovers(faulty)
    assert result["complete"], result["warnings"]
    assert result["collisions"] > 0


def restart(project, service):
    call("docker", "kill", project.container(service))
    wait_for(lambda: not project.inspect(service)["State"]["Running"], f"{service} to die")
    said = project.log(service).count("on channel")
    call("docker", "start", project.container(service))
    return said


def test_a_killed_container_ends_with_no_conflict(faulty):
    faulty.wait_to_say("cells-2", "on channel", times=restart(faulty, "cells-2") + 1)
    result = assert_recovers(faulty)
    assert "had a life that is not recorded: '1'" in result["warnings"][0]


def test_a_restarted_broker_container_ends_with_no_conflict(faulty):
    """A cell that comes back afterwards needs the others to be answering again."""
    cells = ("cells-1", "cells-2", "cells-4")
    before = {service: faulty.log(service).count("connected\n") for service in cells}
    call("docker", "stop", faulty.container("cells-3"))
    restart(faulty, "broker")
    for service, times in before.items():
        faulty.wait_to_say(service, "connected\n", times=times + 1)
    said = faulty.log("cells-3").count("on channel")
    call("docker", "start", faulty.container("cells-3"))
    faulty.wait_to_say("cells-3", "on channel", times=said + 1)
    assert_recovers(faulty)


def test_containers_are_healthy_and_stop_cleanly_on_sigterm(faulty):
    services = ("central", "cells-1")
    for service in services:
        wait_for(
            lambda s=service: faulty.inspect(s)["State"]["Health"]["Status"] == "healthy", "health"
        )
    check = faulty.inspect("cells-1")["Config"]["Healthcheck"]["Test"][1]
    stale = ("--env=COCHANNEL_HEALTH_FILE=/etc/passwd", faulty.container("cells-1"))
    assert call("docker", "exec", *stale, "sh", "-c", check, check=False).returncode == 1
    for service in services:
        call("docker", "stop", "--timeout=120", faulty.container(service))
        assert faulty.inspect(service)["State"]["ExitCode"] == 0
    result = faulty.result()
    assert (result["ended_by"], result["conflicts"]) == ("signal", 0)
    assert "Wire bytes" in faulty.log("cells-1")
    faulty.down()


@pytest.fixture(scope="module")
def two_sites(deployed):
    """A finished run on two secured, bridged brokers. One container's clock is 3 s fast."""
    flags = ("--sites", 2, "--security", "passwords", "--cells-per-container", 2)
    project = deployed(EIGHT, *HOPPING, *flags)
    file = project.folder / "compose.yaml"
    document = yaml.safe_load(file.read_text())
    document["services"]["cells-3"]["environment"] = {
        "LD_PRELOAD": "/usr/$$LIB/faketime/libfaketime.so.1",
        "FAKETIME": "+3s",
    }
    file.write_text(yaml.safe_dump(document))
    project.compose("up", "--detach", "broker", "broker-b")
    project.wait_to_say("broker", "New bridge connected")
    project.compose("up", "--detach")
    assert call("docker", "wait", project.container("central")).stdout.strip() == "0"
    return project


@on_another_worker
def test_cells_split_over_two_bridged_brokers_converge_as_on_one(two_sites):
    result, on_one = two_sites.result(), cochannel.run(EIGHT, "drh", virtual=True)
    assert_sound(result)
    assert result["optimum"] == on_one["optimum"]
    assert result["optimum"]["links_reported"] == result["links"]
    assert [two_sites.log(broker).count("u'cell-") >= 4 for broker in ("broker", "broker-b")] == [
        True
    ] * 2


@on_another_worker
def test_with_one_clock_3_s_off_hopping_has_no_collision(two_sites):
    result = two_sites.result()
    offsets = sorted(round(cell["offset_s"]) for cell in result["clocks"]["cells"].values())
    assert offsets == [0] * 6 + [3] * 2
    assert (result["collisions"], result["collision_seconds"]) == (0, 0)
    assert result["duration_s"] > 10 * result["settings"]["t_max"]


@on_another_worker
@pytest.mark.parametrize("own", [True, False], ids=["own protocol", "demands"])
def test_a_project_ships_its_faults_with_a_protocol_or_a_whole_network(deployed, tmp_path, own):
    flags = (*bundle_flags(tmp_path, own), "--security", "passwords")
    project = deployed(FOUR, *flags, "--cells-per-container", 2)
    project.compose("up", "--detach")
    assert call("docker", "wait", project.container("central")).stdout.strip() == "0"
    result = project.result()
    project.down()
    assert_bundle_arrived(result, own)


PROBE = """
import glob, os, queue, sys
import paho.mqtt.client as paho

def connect(password_file):
    client, events = paho.Client(paho.CallbackAPIVersion.VERSION2), queue.Queue()
    client.tls_set("/run/secrets/ca.crt")
    name = password_file and os.path.basename(password_file).removesuffix(".password")
    if name:
        client.username_pw_set(name, open(password_file).read().strip())
    client.on_connect = lambda _c, _u, _f, reason, _p: events.put(str(reason))
    client.on_subscribe = lambda *_: events.put(None)
    client.on_message = lambda _c, _u, message: events.put(message.topic)
    client.connect("broker", 8883)
    client.loop_start()
    print(events.get(timeout=60))
    return client, events, name and name.removeprefix("cell-")

connect(None)[0].disconnect()
(forger, _, me), (listener, heard, other) = map(connect, glob.glob("/run/secrets/*.password"))
listener.subscribe("cc/probe/#")
heard.get(timeout=60)
for topic in (f"c/{other}", "p", f"p/{other}", f"c/{me}"):
    forger.publish(f"cc/probe/{topic}", b"")
print(heard.get(timeout=60) == f"cc/probe/c/{me}")
"""


@on_another_worker
def test_the_secured_project_refuses_strangers_and_forgeries_and_leaks_nothing(two_sites):
    """The honest message is sent last, and is the first to arrive."""
    command = ("docker", "exec", "--interactive", two_sites.container("cells-1"), "python3")
    answers = call(*command, input=PROBE).stdout.splitlines()
    assert answers == ["Not authorized", "Success", "Success", "True"]
    shown = two_sites.compose("logs").stdout + json.dumps(two_sites.inspect("cells-1"))
    shown += "".join(path.read_text() for path in two_sites.run_folder().iterdir())
    passwords = [path.read_text().strip() for path in two_sites.folder.glob("*/*.password")]
    assert len(passwords) == 9
    assert not any(password in shown for password in passwords)


@pytest.mark.skipif(
    not os.environ.get("COCHANNEL_TEST_SWARM"),
    reason="it makes this Docker daemon a Swarm for a while: set COCHANNEL_TEST_SWARM=1",
)
@pytest.mark.parametrize(("own", "security"), [(True, "passwords"), (False, "certificates")])
def test_a_secured_project_runs_as_a_swarm_stack(deployed, tmp_path, own, security):
    """By the manual's commands, with a name of its own for the stack."""
    project = deployed(FOUR, *bundle_flags(tmp_path, own), "--security", security)
    start, follow, remove = (
        [word.replace("cochannel", project.name) for word in words] for words in documented("Swarm")
    )
    named = {
        key: name for key, name in project.env.items() if re.fullmatch("COCHANNEL_.*_IMAGE", key)
    }
    # Given a name and not an id, Swarm would first ask a registry.
    ids = {
        k: call("docker", "inspect", "--format={{.Id}}", v).stdout.strip() for k, v in named.items()
    }
    had_gateway = "docker_gwbridge" in call("docker", "network", "ls").stdout
    call("docker", "swarm", "init", "--advertise-addr=127.0.0.1", "--listen-addr=127.0.0.1")
    try:
        for _ in range(2):
            call(*start, "--resolve-image=never", cwd=project.folder, env=project.env | ids)
        with open(log := tmp_path / "log", "w") as file:
            follower = subprocess.Popen(follow, stdout=file, stderr=file)
        try:
            service = f"{project.name}_central"
            tasks = ("docker", "service", "ps", "--format={{.CurrentState}}", service)
            wait_for(lambda: "Complete" in call(*tasks).stdout, "the central agent to finish")
            wait_for(lambda: project.run_folder().name in log.read_text(), "the result in the log")
        finally:
            follower.kill()
            follower.wait()
    finally:
        removal = call(*remove, check=False)
        label = f"--filter=label=com.docker.stack.namespace={project.name}"
        wait_for(lambda: not call("docker", "ps", "-aq", label).stdout, "the stack to go")
        call("docker", "swarm", "leave", "--force")
        if not had_gateway:
            call("docker", "network", "rm", "docker_gwbridge")
    assert removal.returncode == 0, removal.stderr
    assert_bundle_arrived(project.result(), own)
