"""Released agents and today's negotiate in one network, under either central agent.

Their config files, and the broker's set-up, are those that the released code writes.
"""

import contextlib
import signal

import pytest
import yaml

from promises.rig import RELEASES, broken_keys, common_kinds, free_port, mosquitto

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


FIRST, *LATER = RELEASES
# `test_released_wire.py` has every protocol of the later releases. What is left for a live run is
# what their hosts say, about clocks, facts and sensing, and one hopping protocol needs all of that.
CASES = [(FIRST, "dlf", 4), (FIRST, "drh", 5), *((release, "ch", 5) for release in RELEASES)]


@pytest.mark.parametrize(("released", "protocol", "channels"), CASES, indirect=["released"])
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
                agent.control.send_signal(signal.SIGTERM)
            was, now = (agent.result() for agent in agents)
            assert set(was["neighbours"]) >= set(now.pop("assignment")) != set()
            assert set(now["neighbours"]) >= set(was.pop("assignment")) != set()
            was["converged_s"] = now["converged_s"] and was["converged_s"]  # Its neighbours left.
            assert broken_keys(common_kinds(was, now), now) == []
    assert broken_keys(common_kinds(old, new), new) == []

    checks = [["check", NETWORK, f"{name}/run"] for name in sides]
    today.outputs(tmp_path, *checks, ["report", "old/run"])


@pytest.mark.parametrize("released", LATER, indirect=True)
def test_a_cell_senses_that_one_of_the_other_code_has_died(released, today, broker, tmp_path):
    """Cell 1 comes late, and takes channel 2. It may take 1 only on the word of cell 0's host."""
    events = '{at = 3, kind = "join", cells = ["1"]}, {at = 7, kind = "crash", cells = ["0"]}'
    (tmp_path / "faults.toml").write_text(f"event = [{events}]")
    settings = ("--faults=faults.toml", "--round=0.25", "--set=forget=16")
    with contextlib.ExitStack() as stack:
        recorders, agents = {}, []
        for dying, surviving in ((released, today), (today, released)):
            run = surviving.name
            flags = (f"--broker={broker}", f"--run={run}", "--network=line:cells=2", "--json")
            for cell, code in enumerate((dying, surviving)):
                agent = code.start(tmp_path, "agent", f"--id={cell}", *settings, *flags)
                agents.append(stack.enter_context(agent))
            recorder = dying.start(tmp_path, "central", f"--out={run}", *flags)
            recorders[run] = stack.enter_context(recorder)
        for run, recorder in recorders.items():
            recorder.wait(relying_on=agents)
            result = recorder.result()
            assert (result["assignment"], result["channels_used"]) == ({"0": [], "1": [1]}, 2), run
            assert (result["collisions"], result["malformed"]) == (0, 0)
            assert result["air"]["transmissions"] > 0 and result["emulation"]["published"] > 0
