"""The same run, on three ssh hosts and in containers."""

import contextlib
import json
import secrets
import signal
import socket

import psutil
import pytest

import cochannel
from deploy.rig import base_image, call, need_docker, using_docker
from failing import LINE, assert_saved, failing_protocol
from faults import traced
from live.rig import assert_sound, begun, faults_file, once, wait_for
from live.striking import assert_struck_faults_act

pytestmark = pytest.mark.timeout(900)  # One of them waits for its turn at Docker.

SIX = "random:cells=6,range=0.55,seed=0"
HELPED = """\
from cochannel_agents.api import Protocol
from aid.numbers import FIRST

class Helped(Protocol):
    def on_start(self):
        print("hello from", self.id)
        self.tune(FIRST + int(self.id))
        self.settle()
"""


class OverSsh:
    def __init__(self, hosts, config):
        self.hosts = hosts
        self.options = {"on": ",".join(host.url for host in hosts), "ssh_config": config}

    def remains(self):
        return [process for host in self.hosts for process in host.pythons()]

    def frozen(self):
        return [p for p in self.remains() if p.status() == psutil.STATUS_STOPPED]

    def cells(self):
        return [
            p for p in self.remains() if p.parent() and "forkserver" in str(p.parent().cmdline())
        ]


class InContainers:
    def __init__(self, image):
        self.options = {"on": "docker", "cell_image": image}
        self._listing = ("docker", "ps", "--all", "--quiet", f"--filter=ancestor={image}")

    def remains(self):
        return call(*self._listing).stdout.split()

    def frozen(self):
        tops = (call("docker", "top", each, "-o", "pid,state").stdout for each in self.remains())
        return [top for top in tops if "T" in top.split()]

    def cells(self):
        tops = (call("docker", "top", each, check=False).stdout for each in self.remains())
        return [line for top in tops for line in top.splitlines() if "forkserver" in line][1::2]


@pytest.fixture(scope="module")
def image():
    """It is missing, so the first run builds it."""
    need_docker()
    name = f"cochannel-host:test-{secrets.token_hex(4)}"
    options = {"on": "docker", "cell_image": name, "base_image": base_image()}
    with using_docker(alone=True):
        cochannel.run("random:cells=1,range=1", **options)
        yield name
        call("docker", "rmi", name, check=False)


@pytest.fixture(params=["ssh", "docker"])
def place(request):
    if request.param == "ssh":
        return OverSsh(*request.getfixturevalue("lab"))
    return InContainers(request.getfixturevalue("image"))


def flags(place):
    return [f"--{key.replace('_', '-')}={value}" for key, value in place.options.items()]


def test_dlf_gives_the_assignment_of_the_virtual_run(place):
    result = cochannel.run(SIX, round=1, **place.options)
    assert place.remains() == []
    assert_sound(result)
    virtual = cochannel.run(SIX, virtual=True)
    assert result["assignment"] == virtual["assignment"]
    assert result["messages_by_kind"]["announce"] == virtual["messages_by_kind"]["announce"]
    assert result["air_by_kind"]["announce"] == virtual["air_by_kind"]["announce"]
    hosts = result["hosts"]
    assert [host["cells"] for host in hosts] == ([2] * 3 if isinstance(place, OverSsh) else [1] * 6)
    assert all(0 < host["clock_uncertainty_s"] < 0.1 for host in hosts)


def test_drh_through_a_crash_and_a_partition(place, tmp_path):
    events = [(3, "crash", "1"), (3.5, "partition", "2", "4"), (4, "restart", "1"), (5.5, "heal")]
    timers = {"t_max": 1, "t_sense": 0.2, "round": 0.25, "duration": 12}
    counts, out = [], tmp_path / "run"
    dead = once(lambda p: begun(p) and p.time > 3.2, lambda: counts.append(len(place.cells())))
    options = {"faults": faults_file(tmp_path, *events), "out": out, "_watch": dead, **timers}
    result = cochannel.run(SIX, "drh", **options, **place.options)
    assert_sound(result)
    assert (result["collisions_between_acquaintances"], result["hopping"]["overstays"]) == (0, 0)
    assert [(f["at_s"], f["kind"], *f["cells"]) for f in result["faults"]] == events
    assert counts == [5]
    assert cochannel.check(SIX, out)["channels_used"] == result["channels_used"]
    assert cochannel.report(out)["report"]


def test_when_and_where_each_timed_fault_acts(place, tmp_path):
    options = {"faults": traced.TIMED, "duration": 5, "trace": True, "out": tmp_path / "out"}
    assert cochannel.run(traced.SIX, traced.WITNESS, **options, **place.options)["complete"]
    traced.assert_each_fault_acted(tmp_path / "out")


def test_faults_that_are_struck_during_the_run_act(place, tmp_path):
    assert_struck_faults_act(tmp_path, **place.options)


def test_a_planner_packs_and_a_killed_broker(place, tmp_path):
    faults = faults_file(tmp_path, (0.1, "broker-down"), (1, "broker-up"))
    result = cochannel.run(SIX, "central", cells_per_process=2, faults=faults, **place.options)
    assert_sound(result)
    assert (result["gap"], [host["cells"] for host in result["hosts"]]) == (0, [2, 2, 2])


def test_a_users_protocol_is_sent_with_its_helpers(place, command, tmp_path):
    (folder := tmp_path / "-it's $(here)" / "aid").mkdir(parents=True)
    (folder / "numbers.py").write_text("FIRST = 7")
    (file := folder.with_name("-a b;.py")).write_text(HELPED)
    run = command("run", "line:cells=2", f"--protocol={file}:Helped", *flags(place), "--json")
    assert run.result()["assignment"] == {"0": [7], "1": [8]}
    assert "hello from 1" in run.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda n: n.name)
def test_nothing_outlives_the_launcher(place, command, tmp_path, number):
    (tmp_path / "p.py").write_text(HELPED.replace("from aid.numbers import FIRST", "FIRST = 1"))
    own = f"--protocol={tmp_path}/p.py:Helped"
    pause = f"--faults={faults_file(tmp_path, (0.5, 'pause', '1'))}"
    run = command("run", "line:cells=3", own, pause, *flags(place), "--duration=100", "--json")
    run.wait_to_say("hello from", times=3)
    wait_for(place.frozen, "a frozen process")
    run.signal(number)
    if number == signal.SIGINT:
        assert (run.wait(), json.loads(run.stdout)["complete"]) == (130, True)
        assert place.remains() == []
    wait_for(lambda: not place.remains(), "all to go", 20)


def test_ctrl_c_while_containers_start_leaves_none(image, command):
    place = InContainers(image)
    run = command("run", SIX, *flags(place), "--duration=100")

    def starting():
        with contextlib.suppress(psutil.Error):
            return any("--rm" in p.cmdline() for p in psutil.Process(run.process.pid).children())

    wait_for(starting, "the first container")
    run.signal(signal.SIGINT)
    assert (run.wait(), place.remains()) == (130, [])


def test_containers_reach_a_secured_broker_each_with_its_own_certificate(image, configured):
    (broker,) = configured("line:cells=2", "certificates")
    access = {"broker": broker.launch().url, "credentials": broker.credentials}
    assert_sound(cochannel.run("line:cells=2", on="docker", cell_image=image, **access))


def test_an_image_that_cannot_be_used_is_named(image):
    with pytest.raises(cochannel.CochannelError, match=r"docker://.*needs Python 3\.11"):
        name = f"{image}-bare"
        text = f"FROM {image}\nENV PATH=/opt/only\nUSER root\n"
        text += 'RUN ["/bin/sh", "-c", "/bin/mkdir /opt/only; /bin/ln -s /bin/sh /opt/only"]'
        call("docker", "build", "--network=none", "--tag", name, "-", input=text)
        try:
            cochannel.run("line:cells=2", on="docker", cell_image=name)
        finally:
            call("docker", "rmi", name, check=False)


def test_a_run_whose_protocol_raises_is_saved(place, tmp_path):
    options = {"duration": 60, "trace": True, "out": tmp_path / "out", **place.options}
    with pytest.raises(cochannel.CochannelError, match="ZeroDivisionError") as raised:
        cochannel.run(LINE, failing_protocol(tmp_path), **options)
    assert_saved(raised.value.result, tmp_path / "out", "ZeroDivisionError")


def test_a_missing_image_of_somebody_elses_is_pulled_and_never_built(image):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        name = f"127.0.0.1:{closed.getsockname()[1]}/python:3.13-slim"
        try:
            with pytest.raises(cochannel.CochannelError, match="is not here, and cannot be pulled"):
                cochannel.run(LINE, on="docker", cell_image=name, base_image=base_image())
            assert call("docker", "images", "--quiet", name).stdout == ""
        finally:
            call("docker", "rmi", name, check=False)


def test_a_base_image_is_never_passed_over(image):
    def stop_before_building(progress):
        raise cochannel.CochannelError(progress.stage)

    stages = set()
    for base in (base_image(), image):
        with pytest.raises(cochannel.CochannelError, match="building the image") as raised:
            cochannel.run(LINE, on="docker", base_image=base, _watch=stop_before_building)
        stages.add(str(raised.value))
    assert len(stages) == 2
    with pytest.raises(cochannel.InputError, match="--base-image has no effect, since"):
        cochannel.run(LINE, on="docker", cell_image=base_image(), base_image=image)
