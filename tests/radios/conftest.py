"""One boot serves all the tests. `make test-radios` runs them."""

import os

import pytest

from live.conftest import command  # noqa: F401
from live.rig import Mosquitto
from radios import machine
from radios.wifi import WiFi


@pytest.fixture(scope="session")
def mosquitto(tmp_path_factory):
    machine.unpack()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", machine.PROGRAMS, prepend=os.pathsep)
        patch.setenv("LD_LIBRARY_PATH", machine.LIBRARIES, prepend=os.pathsep)
        broker = Mosquitto(tmp_path_factory.mktemp("broker")).start()
    yield broker
    broker.kill()


@pytest.fixture(scope="session")
def booted(mosquitto, tmp_path_factory):
    guest = machine.Machine(tmp_path_factory.mktemp("guest"), mosquitto.port)
    try:
        yield WiFi(guest)
    finally:
        guest.close()


@pytest.fixture
def wifi(booted):
    yield booted
    booted.reset()
