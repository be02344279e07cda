import os

import pytest

from cochannel.api.sources import OnNetwork
from cochannel.deploy.commands import broker_config
from cochannel.deploy.mosquitto import FOLDERS
from live.rig import Command, Mosquitto, need_mosquitto


@pytest.fixture(params=["system", "second"])
def each_mosquitto(request, monkeypatch):
    """Puts each in turn first on the path. A test must name this before any broker's fixture."""
    if request.param == "second":
        program = os.environ.get("COCHANNEL_TEST_MOSQUITTO", "")
        if not os.path.isfile(program):
            lack = "COCHANNEL_TEST_MOSQUITTO names no second Mosquitto"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(lack)
        monkeypatch.setenv("PATH", os.path.dirname(program), prepend=os.pathsep)
    need_mosquitto()


@pytest.fixture
def idle_mosquitto(tmp_path):
    """It has its port, but is not started."""
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()


@pytest.fixture
def mosquitto(idle_mosquitto):
    return idle_mosquitto.start()


@pytest.fixture(params=["embedded", "url"])
def broker(request):
    """The embedded broker, and a Mosquitto that the run is only told of."""
    return None if request.param == "embedded" else request.getfixturevalue("mosquitto").url


@pytest.fixture(params=["embedded", "mosquitto"])
def own_broker(request):
    """Each broker that a run can start and kill."""
    if request.param == "mosquitto":
        need_mosquitto()
    return request.param


@pytest.fixture
def configured(tmp_path):
    """Makes brokers with `cochannel broker-config`. They have their ports, but are not started."""
    made = []

    def make(network, security="passwords", sites=1, hosts=(), second_cells=()):
        out = tmp_path / f"set-up{len(made)}"
        brokers = [Mosquitto(out / folder) for folder in FOLDERS[:sites]]
        made.extend(brokers)
        broker_config(
            OnNetwork(network).loaded(),
            out,
            hosts=hosts or ["127.0.0.1"],
            listen="127.0.0.1",
            port=brokers[0].port,
            security=security,
            days=1,
            second_site=f"127.0.0.1:{brokers[1].port}" if sites > 1 else None,
            second_cells=second_cells,
        )
        for broker in brokers:
            broker.credentials = out / "credentials"
            broker.folder = out / FOLDERS[brokers.index(broker)]
            if security != "none":
                broker.url = broker.url.replace("mqtt:", "mqtts:")
        return brokers

    yield make
    for broker in made:
        broker.kill()


@pytest.fixture
def command(tmp_path):
    started = []

    def start(*args, **options):
        started.append(Command(tmp_path / f"command{len(started)}", *args, **options))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()
