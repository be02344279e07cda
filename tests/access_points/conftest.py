import pytest

from access_points.stand_in import Air
from live.conftest import command, idle_mosquitto, mosquitto  # noqa: F401

QUICK = ("--round", "0.02", "--scan-gap", "1", "--switch-gap", "0.5", "--json")


@pytest.fixture
def air(tmp_path_factory):
    """A socket's path must be short, which that of `tmp_path` is not."""
    made = Air(tmp_path_factory.mktemp("air"))
    yield made
    made.close()


@pytest.fixture
def agent(air, mosquitto, command):  # noqa: F811
    def start(ap, *flags, **options):
        where = ("--hostapd", ap.path, "--broker", mosquitto.url, "--run", "r")
        return command("agent", *where, *QUICK, *flags, env=air.variables, **options)

    return start
