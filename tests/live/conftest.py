import pytest

from live.rig import Command, Mosquitto, need_mosquitto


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
def command(tmp_path):
    started = []

    def start(*args):
        started.append(Command(tmp_path / f"command{len(started)}", *args))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()
