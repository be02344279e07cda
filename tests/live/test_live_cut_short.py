"""A live run that fails on the way is saved, as a virtual one is."""

import json

import psutil
import pytest

import cochannel
from failing import LINE, assert_saved, failing_protocol
from live.rig import begun, once, run


@pytest.mark.parametrize("packed", [1, 3])
def test_a_protocol_that_raises(tmp_path, packed):
    options = {"cells_per_process": packed, "trace": True, "out": tmp_path / "out"}
    with pytest.raises(cochannel.CochannelError, match="ZeroDivisionError") as raised:
        run(LINE, failing_protocol(tmp_path), duration=60, **options)
    assert_saved(raised.value.result, tmp_path / "out", "ZeroDivisionError")
    assert raised.value.result["air"]["transmissions"] == 3


def test_our_own_broker_that_dies(tmp_path):
    def kill():
        children = psutil.Process().children()
        next(c for c in children if "cochannel.launchers.broker_process" in c.cmdline()).kill()

    watch = once(lambda progress: begun(progress) and progress.done == 3, kill)
    with pytest.raises(cochannel.CochannelError, match=r"the broker on .* died") as raised:
        run(LINE, duration=60, trace=True, out=tmp_path, _watch=watch)
    assert_saved(raised.value.result, tmp_path, "died")


def test_a_central_agent_that_is_locked_out_keeps_its_record(mosquitto, command, tmp_path):
    where = ("--broker", mosquitto.url, "--run", "lab", "--network", LINE, "--json")
    central = command("central", *where, "--duration", 60, "--out", tmp_path / "out")
    command("agent", *where, "--share", "1/1")
    central.wait_to_say("3 of 3 cells settled")
    mosquitto.kill()
    mosquitto.start("allow_anonymous false")
    assert (central.wait(), "error: " in central.stderr) == (1, True)
    result = json.loads((tmp_path / "out/summary.json").read_text())
    assert result == json.loads(central.stdout)
    assert (result["complete"], result["ended_by"]) == (False, "failure")
    assert result["channels_used"] >= 2
