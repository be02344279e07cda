"""One set of scenarios, under `run` and under agents that were started by hand."""

import csv
from pathlib import Path

import pytest

import cochannel
from counted import COUNTED, STAR, assert_counted_by_hand
from live.rig import assert_sound, faults_file
from own.test_parameters import TUNED
from wifi.aps import channels_of, written

POLITE = f"{Path(__file__).parents[2] / 'examples' / 'polite.py'}:Polite"
SIX = "random:cells=6,range=0.55,seed=0"
CLIQUE = "random:cells=4,range=2"
ACCESS_POINTS = "random:cells=4,side=30,range=100"
STATIONS = "random:cells=6,providers=3,demand=1,max_demand=3"
HOPPING = {"t_max": 0.8, "t_sense": 0.2, "duration": 7}
SPACED = """\
p band 4 8
e 1 1 3
e 1 2 2
e 2 2 2
e 2 3 3
e 3 3 4
e 3 4 1
e 4 4 2
e 1 4 2
n 1 2
n 2 3
n 3 1
n 4 2
"""


def flags(options):
    return [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]


@pytest.fixture(params=["run", "by-hand"])
def play(request, command, mosquitto, tmp_path):
    """Gives the result, once `check` has found its folder true. Only the agents get the options.

    By hand, one host's clock is 500 s behind, and the central agent gets no duration.
    """

    def play(network, protocol="dlf", **options):
        options, out = {"round": 0.4, "time_limit": 1, **options}, tmp_path / "out"
        where = ("--broker", mosquitto.url, "--json", "--protocol", protocol)
        if request.param == "run":
            result = command("run", network, *where, *flags(options), "--out", out).result()
        else:
            options.pop("duration", None)
            where += ("--run", "lab", "--network", network)
            central = command("central", *where, "--out", out)
            central.wait_to_say("connected")
            for share, ahead in (("1/2", 0), ("2/2", -500)):
                command("agent", *where, "--share", share, *flags(options), clock_ahead=ahead)
            result = central.result()
        assert result["complete"], result["warnings"]
        assert (result["malformed"], result["protocol"]) == (0, protocol)
        assert not any("started with" in warning for warning in result["warnings"])
        with open(out / "series.csv") as file:
            assert sum(int(r["air_bytes"]) for r in csv.DictReader(file)) == result["air"]["bytes"]
        assert result["air"]["bytes"] + result["backhaul"]["bytes"] > 0
        result["problems"] = cochannel.check(network, out)["problems"]
        return result

    return play


@pytest.mark.parametrize(
    ("protocol", "network", "options"),
    [
        ("dlf", SIX, {}),
        ("central", SIX, {}),
        ("dha", SIX, HOPPING),
        ("ch", SIX, HOPPING),
        ("drh", SIX, HOPPING),
        ("mif", ACCESS_POINTS, {}),
        ("mif-local", ACCESS_POINTS, {}),
        (POLITE, SIX, {}),
    ],
    ids=lambda value: (
        value.rpartition(":")[2] if isinstance(value, str) and "=" not in value else ""
    ),
)
def test_every_protocol(play, protocol, network, options):
    result = play(network, protocol, **options)
    assert_sound(result)
    assert result["optimum"]["links_reported"] in (result["links"], None) or protocol == POLITE
    if protocol in ("dlf", "central", "ch", "drh"):
        assert result["collisions_between_acquaintances"] == 0


@pytest.mark.parametrize("protocol", ["dlf", "central"])
def test_demands_and_separations_under_loss(play, protocol, tmp_path):
    (tmp_path / "net.col").write_text(SPACED)
    result = play(tmp_path / "net.col", protocol, loss=0.05, latency="10ms")
    assert_sound(result)
    assert (result["served"], result["demand"], result["objective"]) == (8, 8, "span")
    assert (result["settings"]["loss"], result["settings"]["latency"]) == (0.05, 0.01)
    assert result["latency_s"]["median"] >= 0.009


def test_leases_with_a_restarted_spectrum_broker(play, tmp_path):
    faults = faults_file(tmp_path, (2, "restart", "central"))
    result = play(STATIONS, "lease", channels=10, window=0.4, churn=0.2, faults=faults)
    assert (result["collisions"], result["problems"]) == (0, [])
    assert result["leases"]["channel_seconds"] > 0 < result["leases"]["windows"]
    assert result["leases"]["last_demands"]
    assert result["settings"]["window"] == 0.4


def test_parameters_and_metrics_through_a_restart(play, tmp_path):
    (tmp_path / "tuned.py").write_text(TUNED.replace("Protocol", "Discovering"))
    faults = faults_file(tmp_path, (1, "restart", "1"))
    result = play(CLIQUE, f"{tmp_path}/tuned.py:Tuned", set="channel=3,wait=0", faults=faults)
    assert result["settings"]["set"] == {"channel": 3, "wait": 0, "note": None}
    assert result["metrics"] == {"level": 2, "thirds": 5}


def test_loss(play):
    result = play(CLIQUE, loss=0.3, round=0.2)
    assert_sound(result)
    assert result["messages"]["lost"] > 0


def test_a_crash_a_restart_and_a_join(play, tmp_path):
    events = [(3, "crash", "0", "3"), (3.5, "restart", "3"), (4, "join", "1")]
    result = play(CLIQUE, faults=faults_file(tmp_path, *events), set="heal=false")
    assert [(f["at_s"], f["kind"], *f["cells"]) for f in result["faults"]] == events
    assert (result["absent"], result["stuck"], result["silent"]) == (["0"], [], [])
    assert 0.8 < result["faults"][-1]["recovered_s"] == pytest.approx(result["converged_s"] - 4)
    assert "3.000000,3,\n" in (tmp_path / "out/timeline.csv").read_text()
    replayed = cochannel.run(CLIQUE, virtual=True, faults=tmp_path / "out/faults.toml")
    assert replayed["absent"] == ["0"]


@pytest.mark.parametrize(
    "events",
    [[(0, "partition", "0", "1"), (4, "heal")], [(0.1, "broker-down"), (4, "broker-up")]],
    ids=["partition", "broker"],
)
def test_cells_that_were_cut_off(play, tmp_path, events):
    result = play(CLIQUE, faults=faults_file(tmp_path, *events), round=0.25)
    assert_sound(result)
    assert (result["channels_used"], result["overloaded"]) == (4, False)
    assert result["converged_s"] > 4
    assert result["faults"][1]["recovered_s"] > 0
    assert (result["collision_seconds"] > 0) == (events[0][1] == "partition")


def test_the_air_is_what_a_count_by_hand_gives(play, tmp_path):
    (network := tmp_path / "star.edges").write_text(STAR)
    result = play(network, COUNTED, bitrate=8880, air_header=6)
    assert_counted_by_hand(result)
    assert result["latency_s"]["max"] > 1


def test_aps_on_floors_avoid_fixed_neighbours(play, tmp_path):
    rows = [(0, 0, 1, "", 0), (8, 0, 6, "", 0), (0, 0, 3, "yes", 1), (15, 0, 9, "yes", 0)]
    cochannel.plan(**written(tmp_path, rows, path_loss="itu"), out=tmp_path / "plan")
    result = play(tmp_path / "plan/network.json", "central")
    assert channels_of(result) == [11, 1, 3, 9]
    assert (result["present"]["conflicts"], result["conflicts"], result["problems"]) == (2, 0, [])
