"""`agent --hostapd`, against stand-ins. tests/radios has the real hostapd."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import cochannel
from cochannel.cli import cell
from live.rig import wait_for

SHORT = ("--set", "steps=48")
TOLD = """
from cochannel_agents.api import Protocol

class Told(Protocol):
    "Takes the band's last channel, and prints what it starts with."
    exclusive = False

    def on_start(self):
        print("told", self.present_channel, self.settings.channels, flush=True)
        self.tune(self.settings.channels[-1])
        self.settle()

class Restless(Told):
    def on_start(self):
        self.turn = 0
        self.on_timer("next")

    def on_timer(self, name):
        self.turn += 1
        self.tune(self.settings.channels[self.turn % 3])
        self.set_timer("next", self.now + 0.03)

class Silent(Told):
    def on_start(self):
        self.tune()

class Louder(Told):
    def on_start(self):
        self.radio.set_power(30)

class Hopping(Told):
    hops = True
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "told.py").write_text(TOLD)
    return lambda name: ("--protocol", f"{tmp_path}/told.py:{name}")


def apart(*aps):
    return len({ap.channel for ap in aps}) == len(aps)


def test_the_record_is_true_to_the_radios_and_keeps_a_dead_agents_ap_on_the_air(
    air, agent, command, mosquitto, tmp_path
):
    a, b, wide, stranger = air.add(36), air.add(36), air.add(36, 80), air.add(40)
    air.deaf |= {(a, b), (a, stranger), (b, stranger)}  # Only b's heartbeats tell a of it.
    for ap in air.aps:
        ap.start()
    out, run = tmp_path / "run", ("--broker", mosquitto.url, "--run", "r", "--json")
    central, watch = command("central", *run, "--out", out), command("watch", *run)
    agents = [
        agent(a, "--id", "a", "--channels", "36,153,157", *SHORT),
        agent(b, "--id", "b", "--channels", "36,153,157", *SHORT),
        agent(wide, "--id", "wide", "--channels", "36,", *SHORT),
    ]
    wait_for(lambda: {a.channel, b.channel} == {153, 157}, "both to leave the wide AP's block")
    agents[0].wait_to_say("runs 'anneal at 5 GHz, 80 MHz wide'")
    wait_for(lambda: central.stderr.endswith("3 of 3 cells settled\n"), "all to settle")
    agents[1].signal(signal.SIGKILL)
    agents[0].wait_to_say("the agent of 'b' is down")
    result = central.stop()

    channels = {"a": [a.channel], "b": [b.channel], "wide": [36], stranger.bssid: [40]}
    assert (result["assignment"], result["widths_mhz"]) == (channels, {"wide": 80})
    assert (result["present"]["conflicts"], result["conflicts"], result["links"]) == (4, 1, 4)
    assert result["switches"] == len(a.switches) + len(b.switches)
    assert (result["silent"], result["absent"], result["silent_seconds"]) == ([], [], 0)
    assert cochannel.check(out / "network.json", out)["problems"] == []
    assert watch.stop()["agents"]["a"]["channels"] == [a.channel]
    assert agents[0].stop()["assignment"] == {"a": [a.channel]}
    assert (a.element, bool(b.element)) == ("", True)
    verbs = {text.split()[0] for ap in air.aps for _, text in ap.asked}
    assert verbs == {"SET", "UPDATE_BEACON", "CHAN_SWITCH"}


def test_a_protocol_that_does_not_scan_is_given_strangers_and_dead_agents_as_fixed(air, agent):
    mine, other, stranger = air.add(1).start(), air.add(1).start(), air.add(6).start()
    _, killed = (agent(ap, "--protocol", "mgm") for ap in (mine, other))
    wait_for(lambda: apart(mine, other, stranger), "a plan with no conflict")
    killed.signal(signal.SIGKILL)
    other.move(mine.channel)
    wait_for(lambda: apart(mine, other, stranger), "it to avoid the dead agent's AP")


@pytest.mark.parametrize("fault", ["refused", "ignored"])
def test_a_failed_switch_is_told_to_the_protocol_and_is_not_recorded(air, agent, own, fault):
    ap = air.add(1).start()
    setattr(ap, fault, (11,))
    running = agent(ap, *own("Told"))
    running.wait_to_say("on channel 6")
    assert "told 1 (1, 6, 11)" in running.stderr
    assert "told 1 (1, 6)" in running.stderr
    result = running.stop()
    assert (result["assignment"], result["span"]) == ({ap.bssid: [6]}, 6)
    assert "the switch to channel 11" in result["warnings"][0]


def test_dfs_is_left_out_unless_listed_and_radar_bars_its_channel(air, agent, own):
    plain, listed = air.add(36, 80).start(), air.add(36, 80).start()
    agent(plain, *own("Told")).wait_to_say("told 36 (36, 149)")
    wait_for(lambda: plain.switches, "a switch")
    words = "CHAN_SWITCH 5 5745 sec_channel_offset=1 center_freq1=5775 bandwidth=80 ht vht"
    assert plain.switches[0][1] == words

    running = agent(listed, *own("Told"), "--channels", "36,52,100")
    running.wait_to_say("on channel 52")
    assert "the radio forbids it: 100" in running.stderr
    assert "off the air for a minute" in running.stderr
    listed.move(36)
    running.wait_to_say("told 36 (36,)")
    assert "as it does for radar" in running.stop()["warnings"][-1]
    assert len(listed.switches) == 1


def test_switches_are_rate_limited_and_a_pending_one_is_not_settled(air, agent, own):
    restless, waiting = air.add(1).start(), air.add(1).start()
    agent(restless, *own("Restless"))
    running = agent(waiting, *own("Told"), "--switch-gap", "1000")
    running.wait_to_say("on channel 11")
    waiting.move(1)
    running.wait_to_say("told 1 (1, 6, 11)", times=2)
    result = running.stop()
    assert (result["assignment"], result["converged_s"]) == ({waiting.bssid: [1]}, None)
    wait_for(lambda: len(restless.switches) >= 3, "three switches")
    assert all(b[0] - a[0] >= 0.5 for a, b in itertools.pairwise(restless.switches))


def test_a_protocol_that_scans_does_not_choose_until_it_may_switch_again(air, agent):
    """Otherwise its choice is out of date when it is carried out."""
    ap, stranger = air.add(1).start(), air.add(1).start()
    running = agent(ap, "--protocol", "least-congested")
    running.wait_to_say("on channel")
    stranger.move(ap.channel)
    scans = air.folder / "wlan0.scans"
    before = scans.read_text()
    wait_for(lambda: scans.read_text() != before, "the next scan")
    assert time.monotonic() - ap.switches[0][0] >= 0.5
    running.wait_to_say("on channel", times=2)


def test_a_dry_run_negotiates_and_changes_nothing(air, agent):
    aps = [air.add(1).start(), air.add(1).start()]
    agents = [agent(ap, "--dry-run", "--id", ap.name, *SHORT) for ap in aps]
    agents[0].wait_to_say("the agent of 'wlan1' is up")
    wait_for(lambda: any("would switch to" in each.stderr for each in agents), "a plan")
    assert [each.stop()["assignment"] for each in agents] == [{"wlan0": [1]}, {"wlan1": [1]}]
    assert [ap.asked for ap in aps] == [[], []]


def test_it_waits_for_hostapd_and_for_a_scan_and_recovers_from_a_restart(air, agent, own):
    ap = air.add(1)
    (busy := air.folder / "wlan0.busy").touch()
    running = agent(ap, *own("Told"))
    running.wait_to_say(f"hostapd does not answer at {ap.path}")
    ap.start()
    running.wait_to_say("Device or resource busy")
    assert "told" not in running.stderr
    busy.unlink()
    running.wait_to_say("on channel 11")
    ap.stop()
    running.wait_to_say("off the air")
    ap.start()
    running.wait_to_say("on channel 11", times=2)
    assert ap.element
    scans = (air.folder / "wlan0.scans").read_text().splitlines()
    assert max(line.count(" 24") for line in scans) == 3
    assert {word for line in scans for word in line.split() if word.isdigit()} == {
        str(mhz) for mhz in range(2412, 2463, 5)
    }


@pytest.mark.parametrize(
    ("name", "cause"), [("Silent", "fall silent"), ("Louder", "set its power")]
)
def test_a_protocol_that_could_cut_clients_off_is_stopped_with_a_result(
    air, agent, own, name, cause
):
    ap = air.add(6).start()
    running = agent(ap, *own(name))
    assert running.wait() == 1
    assert f"error: on a real radio, a protocol cannot {cause}" in running.stderr
    assert json.loads(running.stdout)["assignment"] == {ap.bssid: [6]}
    assert (ap.switches, ap.element) == ([], "")


def test_what_cannot_work_is_refused_with_the_reason(air, agent, own, command, mosquitto):
    ap = air.add(1).start()
    refusals = {
        ("--protocol", "dlf"): "off the air while it has no channel",
        ("--protocol", "central"): "off the air while it has no channel",
        ("--protocol", "lease"): "off the air whenever it has no lease",
        ("--protocol", "exp3"): "never stops switching",
        own("Hopping"): "off the air, to sense",
        ("--width", "40"): "--width cannot go with --hostapd",
        ("--id", "a", "--id", "b"): "--id must be one",
        ("--channels", "12,13"): "no channel of 20 MHz is left",
        ("--hostapd", air.folder / "-x"): "must be an interface",
    }
    for flags, cause in refusals.items():
        refused = agent(ap, *flags)
        assert (refused.wait(), cause in refused.stderr) == (2, True), refused.stderr
    assert ap.asked == []
    refused = command("agent", "--broker", mosquitto.url, "--dry-run")
    assert (refused.wait(), "give --hostapd" in refused.stderr) == (2, True)
    absent = agent(air.add(1), "--duration", "0.1")
    assert (absent.wait(), "error: hostapd does not answer" in absent.stderr) == (1, True)


def test_an_install_for_agents_alone_lists_its_flags(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "typer", None)
    cell.main(["--help"])
    assert "  --hostapd IFACE\n" in capsys.readouterr().out


def test_it_loads_no_library_but_those_for_mqtt(air, mosquitto):
    ap = air.add(1).start()
    script = (
        "import sys; before = set(sys.modules); from cochannel.cli.entry import start; start(); "
        "print(*{name.partition('.')[0] for name in sys.modules.keys() - before})"
    )
    words = ["agent", "--hostapd", ap.path, "--broker", mosquitto.url, "--run=r", "--duration=1"]
    command = [sys.executable, "-c", script, *words]
    done = subprocess.run(command, env=os.environ | air.variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Wire bytes" in done.stdout
    loaded = set(done.stdout.splitlines()[-1].split()) - sys.stdlib_module_names
    ours = {name for name in loaded if "cython" not in name and "sysconfig" not in name}
    assert ours == {"cochannel", "cochannel_agents", "aiomqtt", "paho", "msgpack"}
