"""`cochannel agent`."""

import json
import signal

import pytest

from cochannel.launchers.brokers import free_port
from live.rig import ROUND, wait_for


@pytest.fixture
def agent(command):
    def start(url, cell, x, *flags):
        where = ("--position", f"{x},0", "--range", 10, "--round", ROUND, "--json")
        return command("agent", "--broker", url, "--run", "lab/#1", "--id", cell, *where, *flags)

    return start


def channel(agent):
    states = [s for s in agent.stderr.splitlines() if s.startswith(("on channel", "silent"))]
    return states[-1].removeprefix("on channel ") if states and states[-1] != "silent" else None


def wait_for_distinct_channels(agents):
    wait_for(lambda: len({channel(a) for a in agents} - {None}) == len(agents), "distinct channels")


def stop(agent):
    agent.signal(signal.SIGINT)
    assert agent.wait() == 0
    return json.loads(agent.stdout)


def test_agents_start_before_the_broker_and_outlive_it(idle_mosquitto, agent):
    agents = [agent(idle_mosquitto.url, cell, x) for x, cell in enumerate(["a/+", "b"])]
    for each in agents:
        each.wait_to_say("connecting")
    idle_mosquitto.start()
    wait_for_distinct_channels(agents)
    idle_mosquitto.kill()
    for each in agents:
        each.wait_to_say("lost the broker")
    idle_mosquitto.start()
    for each in agents:
        each.wait_to_say("connected", times=2)
    agents.append(agent(idle_mosquitto.url, "late", 2))
    wait_for_distinct_channels(agents)
    results = [stop(each) for each in agents]
    assignment = {cell: on for result in results for cell, on in result["assignment"].items()}
    assert sorted(assignment.values()) == [[1], [2], [3]]
    assert sorted(results[2]["neighbours"]) == ["a/+", "b"]


def test_a_second_agent_with_one_id_is_turned_away(mosquitto, agent):
    first = agent(mosquitto.url, "a", 0)
    first.wait_to_say("on channel 1")
    second = agent(mosquitto.url, "a", 1)
    assert second.wait() == 1
    assert "already has an agent with the id 'a'" in second.stderr.splitlines()[-1]
    assert first.process.poll() is None
    assert stop(first)["assignment"] == {"a": [1]}
    assert "lost the broker" not in first.stderr


@pytest.mark.parametrize("protocol", ["drh", "mif"])
def test_an_agent_needs_only_what_the_cell_image_has(mosquitto, command, protocol):
    flags = ("--run", "r", "--id", "a", "--position", "0,0", "--range", 1, "--protocol", protocol)
    listing = {"PYTHONPROFILEIMPORTTIME": "1"}
    alone = command("agent", "--broker", mosquitto.url, *flags, env=listing, fresh=True)
    alone.wait_to_say("on channel")
    alone.signal(signal.SIGTERM)
    assert alone.wait() == 0
    imported = {line.rpartition("|")[2].strip() for line in alone.stderr.splitlines()}
    assert "aiomqtt" in imported
    assert not imported & {"numpy", "numba", "scipy", "ortools", "iotcore", "yaml", "cryptography"}


def test_an_agent_that_never_found_its_broker_fails(agent):
    url = f"mqtt://127.0.0.1:{free_port()}"
    alone = agent(url, "a", 0, "--duration", "300ms")
    assert alone.wait() == 1
    assert alone.stderr.splitlines()[-1] == f"error: cannot reach {url}: Connection refused"
