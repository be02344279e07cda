"""Agents and commands on real hostapd and iw, over the kernel's simulated radios."""

import json

import pytest

from radios.wifi import bssid, conflicts, fewest_conflicts

pytestmark = pytest.mark.timeout(900)

SIX = range(6)
STRANGER = 6
PRISM = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (0, 3), (1, 4), (2, 5)]
BESIDE_A_STRANGER = [*PRISM, (1, STRANGER), (2, STRANGER)]
"""There is no conflict only if AP 0, which has the client, goes to the stranger's channel."""
QUICK = ("--round", "0.12")


def six_on_one_channel(wifi):
    wifi.link(BESIDE_A_STRANGER)
    wifi.start_aps(dict.fromkeys(SIX, 1) | {STRANGER: 6})
    assert conflicts(BESIDE_A_STRANGER, wifi.channels()) == 9


def test_six_aps_reach_the_fewest_conflicts_beside_a_stranger_and_through_a_killed_agent(
    wifi, mosquitto, command
):
    """It is one story, since the start of six agents takes the guest half a minute."""
    ids = {radio: f"ap{radio}" if radio in (1, 4) else bssid(radio) for radio in range(7)}

    def start(radio):
        wifi.start_agent(radio, "six", *QUICK, *["--id", ids[radio]] * (radio in (1, 4)))

    six_on_one_channel(wifi)
    wifi.join_client()
    wifi.start_pings()
    for radio in SIX:
        start(radio)
    wifi.wait_for(lambda: "the protocol starts" in wifi.log(4), "the negotiation to begin")
    assert wifi.stop_agent(4, "SIGKILL") == -9
    fewest = fewest_conflicts(BESIDE_A_STRANGER, {STRANGER: 6})
    wifi.wait_for(
        lambda: conflicts(BESIDE_A_STRANGER, wifi.channels()) == fewest, "the fewest conflicts"
    )
    channels = wifi.channels()
    assert (channels[4], channels[0]) == (1, 6)

    start(4)
    central = command("central", "--broker", mosquitto.url, "--run", "six", "--json")
    wifi.wait_for(lambda: "6 of 6 cells settled" in central.stderr, "the cells to settle")
    result = central.stop()
    sent, lost = wifi.stop_pings()
    assert sent >= 200 and lost < 0.02 * sent
    assert result["assignment"] == {ids[radio]: [on] for radio, on in channels.items()}
    assert (result["present"]["conflicts"], result["conflicts"], result["gap"]) == (9, 0, 0)
    assert (result["links"], result["fixed"]["cells"]) == (len(BESIDE_A_STRANGER), 1)

    assert [wifi.stop_agent(radio) for radio in SIX] == [0] * 6
    assert wifi.channels() == channels
    assert "02:c0:c0" not in wifi.scan(0, "2412 2437 2462", finding=[1, 2, 3])


def test_an_80_mhz_channel_is_switched_and_again_after_hostapd_restarts(wifi):
    wifi.link([(0, STRANGER)])
    wifi.start_aps({0: 36, STRANGER: 36}, "5")
    wifi.join_client()
    wifi.start_agent(0, "wide", "--set", "steps=48", "--switch-gap", "1", *QUICK)
    wifi.wait_for(lambda: "on channel 149" in wifi.log(0), "the switch")
    assert wifi.on_air() == {0: (149, 80), STRANGER: (36, 80)}
    assert "ieee80211ac=1" in wifi.shell("hostapd_cli -i wlan0 status")
    assert "freq: 5745" in wifi.client_link()

    wifi.stop_aps([0])
    wifi.wait_for(lambda: "off the air" in wifi.log(0), "the agent to miss hostapd")
    wifi.start_aps({0: 36}, "5")
    wifi.wait_for(lambda: wifi.log(0).count("on channel 149") == 2, "the second switch")
    assert wifi.on_air()[0] == (149, 80)
    assert "02:c0:c0" in wifi.scan(STRANGER, "5745", finding=[0])


def test_commands_carry_out_a_plan_from_the_guests_own_scans(wifi, command, tmp_path):
    six_on_one_channel(wifi)
    (scans := tmp_path / "scans").mkdir()
    for radio in SIX:
        near = [a + b - radio for a, b in BESIDE_A_STRANGER if radio in (a, b)]
        own, scan = wifi.shell(f"iw dev wlan{radio} info"), wifi.scan(radio, "2412 2437 2462", near)
        (scans / f"ap{radio}.txt").write_text(own + scan)
    out = tmp_path / "plan"
    plan = command("plan", scans, "--band", "2.4", "--commands", "hostapd", "--out", out, "--json")
    assert plan.wait() == 0, plan.stderr
    planned = {radio: json.loads(plan.stdout)["assignment"][f"ap{radio}"][0] for radio in SIX}
    assert conflicts(BESIDE_A_STRANGER, planned | {STRANGER: 6}) == 0

    for folder, channels in (("apply", planned), ("undo", dict.fromkeys(SIX, 1))):
        for script in sorted((out / folder).iterdir()):
            wifi.shell(script.read_text())
        wifi.wait_for(lambda c=channels: wifi.channels() == c | {STRANGER: 6}, folder)
