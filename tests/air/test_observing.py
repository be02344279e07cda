"""What cells feel, and how runs are scored, in virtual time."""

import csv
import statistics

import pytest

import cochannel
from air.wlans import BEST, PROBES, assert_as_published, felt, four_wlans
from cochannel import CochannelError, InputError
from cochannel_agents.api import Bench, Felt
from cochannel_agents.protocols.baselines.exp3 import Exp3
from cochannel_agents.protocols.baselines.thompson import Thompson
from live.rig import faults_file

SIX = "random:cells=6,side=60,range=38,seed=2"
INDOORS = {"band": "5", "channels": "36,40,44,48", "path_loss": "exponent:3.5"}


def run(protocol, network=SIX, duration=1, **options):
    name = f"{PROBES}:{protocol}" if protocol[0].isupper() else protocol
    return cochannel.run(network, name, virtual=True, duration=duration, **options)


def series(folder):
    with open(folder / "series.csv") as file:
        return {float(row["time_s"]): row["throughput_mbps"] for row in csv.DictReader(file)}


def primary(folder, *times):
    events = zip(times, ("primary-on", "primary-off"), strict=False)
    text = "".join(f'[[event]]\nat = {at}\nkind = "{kind}"\nchannel = 1\n' for at, kind in events)
    (folder / "primary.toml").write_text(text)
    return folder / "primary.toml"


def test_the_four_wlans_feel_what_they_are_scored(tmp_path):
    network, options = four_wlans(tmp_path)
    result = run("Planned", network, channels="1,2,3", set=BEST, out=tmp_path / "r", **options)
    assert_as_published(result)
    assert result["power_dbm"] == {"0": 15, "1": 15, "2": 30, "3": 15}
    assert result["mean_throughput_mbps"] == pytest.approx(result["throughput_mbps"])
    assert result["air"]["bytes"] == result["messages"]["published"] == 0
    assert cochannel.check(tmp_path / "r/network.json", tmp_path / "r")["problems"] == []


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shadowing": 8, "seed": 4, "power": 10},
        {"band": "2.4", "channels": "1,2,3", "client_distance": 5},
        {"band": "2.4", "channels": "1,2,3", "path_loss": "itu", "throughput": "csma"},
    ],
)
def test_each_cell_observes_its_own_score(options):
    result = run("Planned", set={"plan": [1, 2, 1, 3], "powers": [3, 20, 12]}, **options)
    assert felt(result, "throughput_mbps") == pytest.approx(result["throughput_by_cell"], abs=1e-5)


def test_fixed_cells_are_felt_and_not_scored(tmp_path):
    (aps := tmp_path / "aps.csv").write_text("id,x,y,channel,fixed\n0,0,0,1,\nother,9,0,1,yes\n")
    options = {"range": 30, "columns": "channel=channel,fixed=fixed", "band": "2.4"}
    assert felt(run("Planned", aps, **options), "busy") == {"0": 1}
    result = run("Planned", aps, throughput="csma", **options)
    assert felt(result, "busy") == {"0": pytest.approx(0.453, abs=0.001)}
    assert list(result["throughput_by_cell"]) == ["0"]
    assert felt(run("Planned", aps, set={"plan": [6]}, **options), "busy") == {"0": 0}


def test_a_run_is_scored_only_if_asked_and_is_otherwise_the_same():
    plain, scored = (run("dlf", duration=None, **more) for more in ({}, {"throughput": "csma"}))
    assert plain["throughput_mbps"] is plain["fairness"] is plain["mean_throughput_mbps"] is None
    assert 0 < scored["mean_throughput_mbps"] < scored["throughput_mbps"]
    assert (plain["assignment"], plain["air"]) == (scored["assignment"], scored["air"])


def test_silence_is_no_gain_in_fairness():
    result = run("dlf", duration=30, channels=1, throughput="csma")
    served = 6 - len(result["silent"])
    assert result["worst_throughput_mbps"] == 0
    assert 0 < result["fairness"] <= served / 6 < 1


def test_a_crash_takes_a_cell_and_its_power_off_the_air(tmp_path):
    faults = faults_file(tmp_path, (0.5, "crash", "0"))
    result = run("Planned", set={"powers": [5]}, faults=faults, out=tmp_path / "r")
    assert result["throughput_by_cell"].pop("0") == 0
    assert "0" not in result["power_dbm"]
    assert felt(result, "throughput_mbps")["1"] == pytest.approx(result["throughput_by_cell"]["1"])
    course = {time: float(mbps) for time, mbps in series(tmp_path / "r").items()}
    assert result["mean_throughput_mbps"] == pytest.approx((course[0.4] + course[0.5]) / 2)
    assert course[1.0] == result["throughput_mbps"] != course[0.4]


def test_without_a_broker_the_air_is_unknown(tmp_path):
    (faults := tmp_path / "f.toml").write_text('[[event]]\nat = 0.05\nkind = "broker-down"\n')
    result = run("Planned", faults=faults)
    assert result["metrics"] == {}
    assert any("observe() never had an answer in 6 cells" in each for each in result["warnings"])


@pytest.mark.parametrize("duration", [10, 4000])
def test_the_mean_is_right_for_cells_that_switch_in_step(duration):
    """The long run has more changes than are scored, at a period that even samples would alias."""
    two = {"network": "random:cells=2,side=10,range=35,seed=0", "throughput": "csma"}
    together, apart = (run("Planned", set={"plan": p}, **two) for p in ([1], [1, 2]))
    result = run("Alternating", duration=duration, **two)
    mean = 0.75 * together["throughput_mbps"] + 0.25 * apart["throughput_mbps"]
    assert result["mean_throughput_mbps"] == pytest.approx(
        mean, rel=0.02 if duration > 10 else 1e-6
    )
    assert result["switches"] == 2 * duration


def test_a_cell_gains_nothing_on_a_primary_users_channel(tmp_path):
    options = {"set": {"plan": [1, 2]}, "faults": primary(tmp_path, 0.25), "out": tmp_path / "r"}
    result = run("Planned", **options)
    assert felt(result, "throughput_mbps") == pytest.approx(result["throughput_by_cell"], abs=1e-5)
    assert [bool(mbps) for mbps in result["throughput_by_cell"].values()] == [False, True] * 3
    assert felt(result, "busy")["0"] == 1
    assert result["primary_overlap_seconds"] == 3 * 0.75
    assert result["faults"][0]["recovered_s"] is None
    assert any("over primary users for 2.25 s" in each for each in result["warnings"])
    found = cochannel.check(SIX, tmp_path / "r")
    assert found["throughput_mbps"] == result["throughput_mbps"]
    assert not [each for each in found["problems"] if "primary" in each or "says" in each]


def test_a_protocol_that_cannot_feel_transmits_over_primary_users(tmp_path):
    plain = run("dlf", duration=10)
    result = run("dlf", duration=10, faults=primary(tmp_path, 0, 8))
    assert result["assignment"] == plain["assignment"]
    assert 6 < result["longest_primary_overlap_s"] <= 8


def test_primary_users_come_and_go_with_their_shares():
    options = {"channels": 4, "primary_share": "0,0.2,70%,1", "primary_stay": "0.5s"}
    result = run("random", duration=400, central=False, **options)
    shares = dict.fromkeys(range(1, 5), 0.0)
    for fault in result["faults"]:
        sign = 1 if fault["kind"] == "primary-on" else -1
        shares[fault["channel"]] += sign * (400 - fault["at_s"]) / 400
    assert list(shares.values()) == pytest.approx([0, 0.2, 0.7, 1], abs=0.05)
    assert result["faults"][-1]["at_s"] > 395


def test_a_scan_misses_each_radio_with_the_given_chance():
    def heard(**options):
        metrics = run("Counting", duration=40, **options)["metrics"]
        return metrics["heard"] / metrics["scans"]

    assert heard(sense_miss="30%") == pytest.approx(0.7 * heard(), rel=0.03)
    assert heard(sense_miss=1) == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sense_miss": 0.1}, "--sense-miss has no effect on this protocol"),
        ({"primary_share": 0.1}, "give --channels and --duration"),
        ({"primary_share": [0.1, 0.2], "channels": 3}, "2 shares for 3 channels"),
        ({"primary_stay": 3}, "needs --primary-share"),
        ({"primary_share": 2}, "between 0 and 1"),
        ({"primary_share": 1, "channels": 90, "primary_stay": "1ms"}, "longer --primary-stay"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run("dlf", **options)


@pytest.mark.parametrize(
    ("protocol", "call", "cause"),
    [
        ("Absurd", "set_power(200)", "such as 14; not 200"),
        ("Deaf", "  self.radio.observe()", "senses"),
    ],
)
def test_a_misuse_is_named_with_its_line(protocol, call, cause):
    [line] = (n for n, text in enumerate(PROBES.read_text().splitlines(), 1) if call in text)
    with pytest.raises(CochannelError, match=f"probes.py:{line}: .*{cause}"):
        run(protocol)


def test_a_protocol_may_have_a_radio_of_its_own():
    assert run("OwnRadio")["assignment"]["0"] == [3]


@pytest.mark.parametrize("protocol", ["thompson", "exp3"])
def test_learners_beat_random_and_send_nothing(protocol):
    def results(name):
        networks = (f"random:cells=16,side=100,range=38,seed={seed}" for seed in range(3))
        return [run(name, each, 30, central=False, **INDOORS) for each in networks]

    learnt, drawn = results(protocol), results("random")
    for key in ("mean_throughput_mbps", "throughput_mbps"):
        assert statistics.fmean(r[key] for r in learnt) > 1.03 * statistics.fmean(
            r[key] for r in drawn
        )
    assert {result["messages"]["published"] for result in learnt} == {0}


@pytest.mark.parametrize("protocol", [Thompson, Exp3])
def test_a_learner_finds_the_one_good_channel_and_waits_while_it_knows_nothing(protocol):
    bench, played = Bench(protocol, channels=4), []
    first = bench.channel
    bench.advance(10)
    assert (bench.channel, bench.settled) == (first, False)
    for _ in range(400):
        bench.felt = Felt(30 if bench.channel == 3 else 10, 20, 0)
        bench.advance(0.25)
        played.append(bench.channel)
    assert played[200:].count(3) > 180
