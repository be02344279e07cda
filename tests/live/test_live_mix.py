"""Several protocols, and a planner of the user's, with real processes and a real broker."""

import pytest

import cochannel
from api.test_mix import POLITE
from live.rig import ROUND, run
from own.test_own_planner import BACKWARDS, backwards

SIX = "random:cells=6,range=0.6,seed=0"


def assert_negotiated(result):
    assert (result["malformed"], result["complete"]) == (0, True)
    assert result["converged_s"] is not None, result["warnings"]
    assert [group["conflicts"] for group in result["groups"].values()] == [0, 0]


def test_cells_that_scan_find_those_of_a_protocol_that_never_does():
    result = run(SIX, "dlf", mix={"least-congested": 0.5}, central=False)
    assert_negotiated(result)
    assert result["groups"]["least-congested"]["switches"] > 0 == result["conflicts"]


def test_two_protocols_with_the_same_codes_share_a_process():
    options = {"mix": {"dsa": 0.5}, "channels": 4, "central": False}
    live = run(SIX, "mgm", cells_per_process=3, **options)
    assert_negotiated(live)
    assert set(live["air_by_kind"]) == set(run(SIX, "mgm", virtual=True, **options)["air_by_kind"])
    assert all(group["air_bytes"] for group in live["groups"].values())


def test_a_live_central_agent_plans_with_the_users_function():
    result = run(SIX, "central", method=backwards, channels="10-20", cells_per_process=6)
    assert (
        result["assignment"]
        == cochannel.plan(SIX, method=backwards, channels="10-20")["assignment"]
    )


@pytest.fixture
def deployed(mosquitto, command, tmp_path):
    """Writes a deployment and starts its agents. Gives a function that starts a central agent."""

    def start(*flags):
        folder, broker = tmp_path / "lab", ("--broker", mosquitto.url, "--json")
        layout = ("--target", "compose", "--cells-per-container", 3, "--round", 1.5 * ROUND)
        writing = command("deploy", SIX, *layout, *flags, "--out", folder)
        assert writing.wait() == 0, writing.stderr
        for config in (folder / "agents").glob("cells-*.toml"):
            command("agent", "--config", config, *broker)
        own = ("--config", folder / "agents" / "central.toml")
        return lambda told: command("central", *(own if told else ("--run", "deploy")), *broker)

    return start


def test_a_deployed_mix_is_judged_by_groups_and_only_with_the_users_own_copy(deployed):
    central = deployed("--protocol", "dlf", "--mix", f"{POLITE}=0.5")
    untold = central(False)
    assert untold.wait() == 1 and "--mix FILE.py:CLASS" in untold.stderr
    result = central(True).result()
    assert_negotiated(result)
    assert not [warning for warning in result["warnings"] if "started with" in warning]
    expected = run(SIX, "dlf", mix={POLITE: 0.5}, virtual=True, central=False)["groups"]
    assert [g["cells"] for g in result["groups"].values()] == [
        g["cells"] for g in expected.values()
    ]


def test_a_deployed_planner_is_loaded_only_from_the_central_agents_own_copy(deployed):
    central = deployed("--protocol", "central", "--method", BACKWARDS, "--channels", "10-20")
    untold = central(False)
    assert untold.wait() == 1 and "code is never loaded on their word" in untold.stderr
    result = central(True).result()
    assert (
        result["assignment"]
        == cochannel.plan(SIX, method=BACKWARDS, channels="10-20")["assignment"]
    )
    assert not [warning for warning in result["warnings"] if "started with" in warning]
