"""Each protocol with real processes, and against its own virtual run."""

import csv

import pytest

import cochannel
from cochannel.setup import model
from live.rig import EIGHT, agent_processes, assert_sound, begun, once, run

HOPPING = {"t_max": 1.6, "t_sense": 0.4}
SPARSE = "line:cells=6,range=1.5"
"""Few neighbours need few phase slots, so each slot can outlast a stall of the machine."""
UNTIMED = {"dlf": ("announce",), "mif": (), "mif-local": ()}
WITH_AND_WITHOUT = pytest.mark.parametrize("central", [True, False], ids=["central", "no-central"])


@pytest.fixture
def two_periods(monkeypatch):
    monkeypatch.setattr(model, "HOPPING_PERIODS", 2)


def assert_same_as_virtual(live, network, protocol, **options):
    virtual = run(network, protocol, virtual=True, **options)
    assert live["assignment"] == virtual["assignment"]
    assert live["optimum"] == virtual["optimum"]
    for kind in UNTIMED[protocol]:
        for figure in ("published", "delivered"):
            counts = [each["messages_by_kind"][kind][figure] for each in (live, virtual)]
            assert counts[0] == counts[1] > 0, (kind, figure)


def assert_hopped_safely(result, folder):
    assert_sound(result)
    assert result["collisions"] == 0, result["warnings"]
    assert result["hopping"]["overstays"] == result["hopping"]["blind_hops"] == 0
    with open(folder / "timeline.csv") as file:
        tunings = {(row["cell"], row["channels"]) for row in csv.DictReader(file)}
    for cell in result["assignment"]:
        assert sum(each == cell and bool(channels) for each, channels in tunings) >= 2


@WITH_AND_WITHOUT
@pytest.mark.parametrize("protocol", ["dlf", "mif", "mif-local"])
def test_a_static_protocol_ends_as_it_does_in_virtual_time(protocol, central, broker):
    result = run(EIGHT, protocol, broker=broker, central=central, seed=3)
    assert_sound(result)
    assert (result["optimum"] is not None) == central
    assert (result["throughput_mbps"] is not None) == protocol.startswith("mif")
    assert result["malformed"] == 0
    assert_same_as_virtual(result, EIGHT, protocol, central=central, seed=3)


@pytest.mark.parametrize("protocol", ["dlf", "mif", "mif-local"])
def test_a_graph_file_ends_as_it_does_in_virtual_time(protocol, tmp_path):
    edges = ["1 2", "1 3", "2 3", "3 4", "4 5", "5 6", "6 7", "7 4", "2 6"]
    path = tmp_path / "small.col"
    path.write_text("p edge 8 9\n" + "".join(f"e {edge}\n" for edge in edges))
    result = run(path, protocol, seed=5)
    assert_sound(result)
    assert_same_as_virtual(result, path, protocol, seed=5)


def test_central_hands_out_the_optimum(broker):
    result = run(EIGHT, "central", broker=broker)
    assert_sound(result)
    assert result["channels_used"] == cochannel.plan(EIGHT)["optimum"]["value"]
    assert result["gap"] == result["collisions"] == 0


@WITH_AND_WITHOUT
def test_dha_hops_with_no_collision(central, broker, two_periods, tmp_path):
    out = tmp_path / "run"
    result = run(SPARSE, "dha", broker=broker, central=central, out=out, **HOPPING)
    assert_hopped_safely(result, out)
    assert (result["optimum"] is not None) == central


@pytest.mark.parametrize("protocol", ["ch", "drh"])
def test_a_revolver_takes_one_channel_more_than_the_optimum(
    protocol, broker, two_periods, tmp_path
):
    out = tmp_path / "run"
    result = run(SPARSE, protocol, broker=broker, out=out, **HOPPING)
    assert_hopped_safely(result, out)
    assert result["channels_used"] == result["optimum"]["value"] + 1
    assert cochannel.check(SPARSE, out)["valid"]


def test_miles250_takes_128_processes(shared):
    processes = []
    watch = once(begun, lambda: processes.extend(agent_processes()))
    result = cochannel.run(shared / "data/dimacs/miles250.col", "dlf", _watch=watch)
    assert len(processes) == 128
    assert_sound(result)
    assert result["optimum"].items() >= {"value": 8, "bound": 8, "proven": True}.items()


@pytest.mark.parametrize("protocol", ["dlf", "central"])
def test_ids_may_hold_what_mqtt_and_spreadsheets_treat_specially(protocol, tmp_path):
    ids = ["a/b", "a%2Fb", "+", "#", "two words", "Zoë 東", "=1+1", "$SYS"]
    path, out = tmp_path / "sites.csv", tmp_path / "run"
    rows = "".join(f"{cell},{x},0\n" for x, cell in enumerate(ids))
    path.write_text(f"id,x,y\n{rows}", encoding="utf-8")
    result = run(path, protocol, range=2.5, out=out)
    assert_sound(result)
    assert list(result["assignment"]) == ids
    assert result["optimum"]["value"] == 3
    assert result["malformed"] == 0
    assert cochannel.check(path, out)["valid"]


def test_a_live_comparison_runs_each_protocol_in_turn():
    runs = cochannel.compare(SPARSE, ["dlf", "central"])["runs"]
    assert [run["settings"]["broker"] for run in runs.values()] == ["embedded", "embedded"]
    for result in runs.values():
        assert_sound(result)


@pytest.mark.parametrize(
    "options", [{"protocol": "dlf"}, {"protocol": "central", "method": "chain"}]
)
def test_demands_and_separations(options):
    network = "hex:rows=2,columns=3,s0=9,s1=2,demand=2/3/9/2/1/2"
    live, virtual = (cochannel.run(network, virtual=each, **options) for each in (False, True))
    assert (live["served"], live["conflicts"], live["collisions"]) == (19, 0, 0)
    assert live["assignment"] == virtual["assignment"]
