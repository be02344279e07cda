"""`--mac` across processes."""

import json
import math

import pytest

import cochannel
from live.rig import assert_sound
from senders import POISSON, offering, survival

FIVE = "random:cells=5,range=2"


def test_aloha_matches_the_closed_form():
    options = offering(0.5, 5, 19200) | {"duration": 8, "cells_per_process": 2}
    air = cochannel.run(FIVE, POISSON, mac="aloha", **options)["air"]
    # All copies of a frame share its fate, and frames collide in pairs.
    error = math.sqrt(2 * 0.25 / air["transmissions"])
    assert survival(air) == pytest.approx(math.exp(-0.8), abs=3 * error)


def test_a_slot_that_the_broker_cannot_keep_gets_a_warning():
    options = offering(0.01, 5, 10**7) | {"duration": 0.5, "cells_per_process": 5}
    result = cochannel.run(FIVE, POISSON, mac="csma", **options)
    assert result["overloaded"]
    assert any("a backoff slot of 0.008 ms" in warning for warning in result["warnings"])


def test_deployed_cells_share_the_channel(mosquitto, command):
    where = ("--broker", mosquitto.url, "--run", "lab", "--json")
    flags = ("--network", FIVE, "--mac", "aloha", "--bitrate", 19200, "--round", 0.3)
    agents = [command("agent", *where, *flags, "--share", part) for part in ("1/2", "2/2")]
    central = command("central", *where, "--network", FIVE)
    assert central.wait() == 0
    result = json.loads(central.stdout)
    assert_sound(result)
    assert result["settings"]["mac"] == "aloha"
    assert result["air"]["receptions"] > 0 < result["air"]["busiest_share"]
    assert not any("did not pass on" in warning for warning in result["warnings"])
    for each in agents:
        each.wait_to_say("on channel")
