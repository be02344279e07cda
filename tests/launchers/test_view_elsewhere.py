"""Faults by hand, on ssh hosts."""

import cochannel
from live.rig import wait_for
from view.rig import View, struck


def test_faults_are_struck_through_the_routes_and_replay(lab, command, tmp_path):
    network, out = "random:cells=3,range=2,seed=1", tmp_path / "run"
    where = ("--on", "ssh://alpha,ssh://beta", "--ssh-config", lab[1], "--round", 0.25)
    view = View(command("run", network, *where, "--view", "--out", out, "--json"))

    def channels():
        return sorted(channel for on in view.state["assignment"].values() for channel in on)

    def processes():
        return sum(len(host.pythons()) for host in lab[0])

    wait_for(lambda: channels() == [1, 2, 3], "three channels")
    _, cut, crashed = sorted((held := view.state["assignment"]), key=held.get)
    before = processes()
    view.post("faults", kind="crash", cells=[crashed])
    wait_for(lambda: processes() == before - 1, "its process to die")
    view.post("faults", kind="partition", cells=[cut])
    view.post("faults", kind="restart", cells=[cut])
    wait_for(lambda: channels() == [1, 1], "a collision behind the partition")
    view.post("faults", kind="heal")
    wait_for(lambda: len(set(channels())) == 2, "the healing")
    result = view.stop()
    replay = cochannel.run(network, virtual=True, round=0.25, faults=out / "faults.toml")
    assert struck(replay) == struck(result) and len(struck(result)) == 4
    for each in (result, replay):
        assert [cell for cell, on in each["assignment"].items() if not on] == [crashed]
    assert result["collisions"] and not replay["conflicts"]
