"""The spectrum broker and its stations, in virtual time."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import cochannel
from cochannel.central import ledger
from cochannel.central.spectrum_broker import Terms
from cochannel.errors import CochannelError, InputError
from cochannel.faults.model import Fault, Kind
from cochannel.networks import load_network
from cochannel.runners.virtual import VirtualAgent
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.impairments import Clock
from cochannel_agents.protocols.lease import Lease
from harness import fault
from leasing import lease

SAMPLES = Path(__file__).parent.parent / "samples"
PAIR = "line:cells=2,demand=1,max_demand=4"
TOWN = "random:cells=60,side=1000,range=300,providers=4,demand=1-3,max_demand=4-10"


def demands(tmp_path, *rows):
    (tmp_path / "d.csv").write_text("\n".join(["time_s,cell,min_demand,max_demand", *rows]))
    return tmp_path / "d.csv"


def counts(result, cell):
    return [(round(t, 1), len(on)) for t, each, on in result.timeline if each == cell]


def hunt_in_a_crowded_band(runs):
    network = "random:cells=12,range=0.5,providers=3,demand=0-2,max_demand=2-6"
    rough = {"loss": 0.3, "duplicate": 0.1, "reorder": 0.2, "lease_drift": 100_000}
    kinds = "crash,central,partition,broker,demand,latency,skew,settings"
    return cochannel.hunt(network, "lease", runs=runs, kinds=kinds, channels=8, workers=0, **rough)


def test_no_conflicting_leases_are_ever_in_use_together():
    assert hunt_in_a_crowded_band(20)["why"] is None


@pytest.mark.parametrize(("agent", "step"), [("0", -30), (CENTRAL, 30)])
def test_a_clock_that_jumps_neither_lengthens_a_lease_nor_frees_it(agent, step):
    faults = [fault(2.5, "partition", "0"), Fault(3, Kind.CLOCK, (agent,), step=step)]
    result = lease(PAIR, faults, channels=4, duration=40)
    assert result.summary["collisions"] == 0
    assert counts(result, "0") == [(1.0, 2), (8.0, 0)]
    assert counts(result, "1")[-1][1] == 4


def test_a_frozen_station_falls_silent_when_its_lease_ends():
    faults = [fault(2.5, "pause", "0"), fault(20, "resume", "0")]
    result = lease(PAIR, faults, channels=4, duration=30)
    assert result.summary["collisions"] == 0
    assert [(time, n) for time, n in counts(result, "0") if time < 20] == [(1.0, 2), (8.0, 0)]
    assert result.summary["silent"] == []


def test_requests_wait_for_the_window_and_a_steady_lease_never_breaks():
    result = lease(PAIR, channels=4, window=2)
    assert counts(result, "0") == counts(result, "1") == [(2.0, 2)]
    assert (result.summary["leases"]["windows"], result.summary["leases"]["lapsed"]) == (10, 0)


def test_a_release_frees_channels_for_the_next_window(tmp_path):
    result = lease(PAIR, channels=4, demands=demands(tmp_path, "3.5,0,0,0", "6.5,0,3,3"))
    assert counts(result, "0") == [(1.0, 2), (3.5, 0), (7.0, 3)]
    assert counts(result, "1") == [(1.0, 2), (4.0, 4), (7.0, 1)]
    assert result.summary["collisions"] == 0
    assert result.summary["retuned"] in (3, 4, 5)  # Two at 4 s, and one to three at 7 s.


def test_a_station_that_is_cut_off_stops_before_its_channels_are_granted_again():
    result = lease(PAIR, [fault(3.5, "partition", "0")], channels=4, lease_term=4)
    assert counts(result, "0") == [(1.0, 2), (7.0, 0)]
    assert counts(result, "1") == [(1.0, 2), (8.0, 4)]
    assert (result.summary["leases"]["lapsed"], result.summary["short"]) == (1, {"0": 1})


def test_every_station_stops_without_the_spectrum_broker_and_returns_with_it():
    faults = [fault(3.5, "crash", CENTRAL), fault(12.2, "restart", CENTRAL)]
    result = lease(PAIR, faults, channels=4, duration=20)
    assert counts(result, "0") == [(1.0, 2), (9.0, 0), (12.5, 2)]
    assert result.summary["retuned"] == 0


RESTART = [fault(3.4, "partition", "0"), fault(3.5, "restart", CENTRAL)]


def test_a_restarted_spectrum_broker_honours_the_leases_that_still_run():
    result = lease(PAIR, RESTART, channels=4, duration=15)
    assert counts(result, "0") == [(1.0, 2), (9.0, 0)]
    assert counts(result, "1") == [(1.0, 2), (10.5, 4)]


def test_that_takes_the_ledger(monkeypatch):
    recall = VirtualAgent.recall

    def without_accounts(agent):
        stored = recall(agent)
        return stored and ledger.encode(ledger.decode(stored)._replace(accounts=()))

    monkeypatch.setattr(VirtualAgent, "recall", without_accounts)
    assert lease(PAIR, RESTART, channels=4).summary["collisions"]


def test_every_grant_is_in_the_ledger_before_it_is_sent(monkeypatch):
    publish, grants = VirtualAgent.publish, []

    def watched(agent, frame):
        if isinstance(grant := frame.packet.message, Lease) and grant.channels:
            accounts = {each.station: each for each in ledger.decode(agent.recall()).accounts}
            leases = accounts[frame.route.topic.rpartition("/")[2]].leases
            grants.append({c for life, on in leases if life == grant.life for c in on})
            assert grants[-1].issuperset(grant.channels)
        publish(agent, frame)

    monkeypatch.setattr(VirtualAgent, "publish", watched)
    assert hunt_in_a_crowded_band(5)["why"] is None
    assert len(grants) > 100


@pytest.mark.parametrize(("allowed", "safe"), [(100_000, True), (0, False)])
def test_the_drift_that_is_allowed_for_keeps_a_slow_clock_safe(allowed, safe):
    clocks = {"0": Clock(500, -0.1), CENTRAL: Clock(-70, 0.1)}
    options = {"channels": 4, "lease_term": 20, "lease_drift": allowed, "duration": 35}
    summary = lease(PAIR, [fault(3.5, "partition", "0")], clocks, **options).summary
    assert len(summary["assignment"]["1"]) == 4
    assert (summary["collisions"] == 0) == safe


def test_the_hold_covers_a_term_on_the_slowest_clock():
    hold = Terms(1, 6, 0.1, True, {}, None, False).hold
    assert Clock(0, 0.1).true(hold) == pytest.approx(Clock(0, -0.1).true(6))


def test_a_bad_request_is_refused_and_the_rest_of_its_window_is_served(tmp_path):
    file = demands(tmp_path, "0,0,3,2", "2.5,1,9,9", "2.5,2,2,4", "5,0,1,1")
    summary = lease("line:cells=3", channels=5, demands=file).summary
    assert [(each["cell"], each["reason"]) for each in summary["leases"]["refusals"]] == [
        ("0", "its minimum, 3, is above its maximum, 2"),
        ("1", "its minimum, 9, is above the band of 5 channels"),
    ]
    assert list(summary["refused"]) == ["1"]
    assert [len(on) for on in summary["assignment"].values()] == [1, 0, 4]


def test_weights_and_groups_hold_in_a_run():
    network = load_network("line:cells=4,demand=1,max_demand=12")
    cells = (replace(c, provider=p, group=p) for c, p in zip(network.cells, "AABB", strict=True))
    network = replace(network, cells=tuple(cells), links=((0, 2), (0, 3), (1, 2), (1, 3)))
    summary = lease(network, channels=12, weights="A=3").summary
    assert [len(on) for on in summary["assignment"].values()] == [9, 9, 3, 3]
    assert (summary["jain_index"], summary["split_groups"]) == (1, [])


def test_stickiness_retunes_a_quarter_as_much_and_serves_as_much():
    sticky, afresh = (lease(TOWN, channels=24, churn="5%", sticky=s).summary for s in (True, False))
    assert sticky["retuned"] <= afresh["retuned"] / 4
    assert sticky["leases"]["channel_seconds"] >= 0.98 * afresh["leases"]["channel_seconds"]


def test_a_run_with_changing_demands_passes_its_check(tmp_path):
    options = {"virtual": True, "demands": SAMPLES / "demands-1.csv", "time_limit": 0.1}
    result = cochannel.run("line:cells=3", "lease", channels=8, out=tmp_path, **options)
    assert (result["shortfall"], result["gap"], result["duration_s"]) == (0, 0, 22.75)
    assert cochannel.check("line:cells=3", tmp_path)["problems"] == []
    (tmp_path / "summary.json").write_text(json.dumps(result | {"served_beyond_minimum": 9}))
    assert not cochannel.check("line:cells=3", tmp_path)["valid"]


def test_the_sample_ledger_is_read_and_a_damaged_one_is_an_error():
    data = (SAMPLES / "ledger-1.msgpack").read_bytes()
    (account,) = ledger.decode(data).accounts
    assert (account.station, account.registration.provider, account.granted) == ("a", "A", (1, 2))
    for damaged in (data[:-1], b"", b"\x92\x02" + data[2:]):
        with pytest.raises(CochannelError, match="ledger cannot be read"):
            ledger.decode(damaged)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 0}, "--window must be at least"),
        ({"lease_term": 1}, "at least two windows"),
        ({"churn": 2}, "--churn must be between"),
        ({"churn": 0.1, "demands": "d.csv"}, "give only one"),
        ({"weights": "A=1"}, "this network has none"),
        ({"objective": "count"}, "takes --objective demand"),
        ({"protocol": "dlf", "window": 1}, "--window has no effect"),
        ({"network": "philadelphia:1"}, "cannot serve this network's channel separations"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.run(**{"network": PAIR, "protocol": "lease", "virtual": True} | options)


def test_it_warns_of_a_drift_that_it_does_not_allow_for():
    result = cochannel.run(PAIR, "lease", virtual=True, clock_drift=50_000)
    assert "safe only within --lease-drift" in result["warnings"][0]
