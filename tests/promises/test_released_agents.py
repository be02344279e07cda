"""Released agents and today's negotiate in one network, under either central agent.

Their config files, and the broker's set-up, are those that the released code writes.
"""

import contextlib

import pytest
import yaml

from promises.rig import broken_keys, common_kinds, free_port, mosquitto

pytestmark = pytest.mark.xdist_group("live")

NETWORK = "random:cells=4,range=2,seed=0"
"""All hear each other, so each cell has neighbours of the other code."""
TIMES = ("--round=0.6", "--t-max=0.8", "--t-sense=0.3")


def configs(project):
    """The central agent's, and those of two pairs of cells."""
    for manifest in project.glob("*.yaml"):
        for item in yaml.safe_load_all(manifest.read_text()):
            if item.get("kind") == "ConfigMap":
                for name, text in item["data"].items():
                    (project / name).write_text(text)
    (central,) = project.rglob("central.toml")
    return central, sorted(project.rglob("cells-*.toml"))


def start(stack, folder, protocol, target, recorder, released, today):
    """One network, on a secured broker of its own. Gives its central agent and its two agents."""
    folder.mkdir()
    port, cut = free_port(), ("--cells-per-container=2", f"--target={target}")
    released.outputs(
        folder,
        ["deploy", NETWORK, f"--protocol={protocol}", *TIMES, *cut, "--out=project"],
        ["broker-config", NETWORK, "--host=127.0.0.1", f"--port={port}", "--out=lab"],
    )
    stack.enter_context(mosquitto(folder / "lab/broker", port))
    central, pairs = configs(folder / "project")
    flags = (f"--broker=mqtts://127.0.0.1:{port}", "--credentials=lab/credentials", "--json")
    lines = [(recorder, "central", central, "--out=run")]
    lines += [(code, "agent", pair) for code, pair in zip((released, today), pairs, strict=True)]
    return [
        stack.enter_context(code.start(folder, command, "--config", *rest, *flags))
        for code, command, *rest in lines
    ]


@pytest.mark.parametrize(("protocol", "channels"), [("dlf", 4), ("drh", 5), ("ch", 5)])
def test_old_and_new_agents_share_a_network(released, today, tmp_path, protocol, channels):
    sides = {"old": ("compose", released), "new": ("kubernetes", today)}
    with contextlib.ExitStack() as stack:
        networks = [
            start(stack, tmp_path / name, protocol, *side, released, today)
            for name, side in sides.items()
        ]
        old, new = results = [central.result() for central, *_ in networks]
        for result, (_, *agents) in zip(results, networks, strict=True):
            assert (result["ended_by"], result["complete"]) == ("settled", True), result["warnings"]
            assert result["stuck"] == result["silent"] == result["absent"] == []
            assert (result["conflicts"], result["malformed"]) == (0, 0)
            assert result["collisions"] == 0
            assert result["channels_used"] >= channels
            assert result["optimum"]["links_reported"] == result["links"] == 6
            for agent in agents:
                agent.process.terminate()
            was, now = (agent.result() for agent in agents)
            assert set(was["neighbours"]) >= set(now.pop("assignment")) != set()
            assert set(now["neighbours"]) >= set(was.pop("assignment")) != set()
            was["converged_s"] = now["converged_s"] and was["converged_s"]  # Its neighbours left.
            assert broken_keys(common_kinds(was, now), now) == []
    assert broken_keys(common_kinds(old, new), new) == []

    checks = [["check", NETWORK, f"{name}/run"] for name in sides]
    today.outputs(tmp_path, *checks, ["report", "old/run"])
