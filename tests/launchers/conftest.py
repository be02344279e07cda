import os

import pytest

import ssh_hosts
from live.conftest import command, configured, idle_mosquitto, mosquitto  # noqa: F401


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Three hosts, and the ssh config by which they are reached."""
    if lack := ssh_hosts.lack():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lack)
    with ssh_hosts.ssh_hosts(tmp_path_factory.mktemp("lab")) as made:
        yield made
