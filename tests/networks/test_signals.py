"""Measured signal strengths: how they are read, and that the protocols and solvers use them."""

import itertools
import math
import random

import pytest

import cochannel
from cochannel.errors import InputError
from cochannel.networks import Cell


def close(gains):
    return pytest.approx(gains, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("tx,rx,rssi\na,b,-60\nb,c,-80.5\n", None),
        ("Survey\n\nAP Name;Neighbor AP;Signal (dBm)\r\na;b;-60\r\n;;\r\nb;c;\u221280,5\r\n", None),
        (
            "from\tto\tnoise_dBm\trx_dBm\na\tb\t-95\t-60 dBm\nb\tc\t-95\t-80.5dBm".encode("utf-16"),
            None,
        ),
        ("time,AP1,AP2,quality %,RSSI,band\n1, a ,b,9,-60,5\n2,b,c,9,-80.5,5\n", None),
        ("source,target,path loss (dB)\na,b,80\nb,c,100.5\n", None),
        ("p,q,rssi,r\na,b,-1,-60\nb,c,-1,-80.5\n", {"tx": "P", "rx": "q", "signal": "r"}),
        ("tx,rx,rssi,L\na,b,-1,80\nb,c,-1,100.5\n", {"loss": "L"}),
        (",a,b,c\nA,0,-60,\nB,,0,-80.5\nc,NA,,0\n", None),
        ("Survey\nPath loss;a;b;c\nc;;100,5;x\nb;80;x;100,5\na;x;80\n", None),
    ],
    ids=range(9),
)
def test_the_same_survey_however_it_is_saved(read, content, columns):
    network = read("a.csv", content, columns=columns)
    assert network.cells == (Cell("a"), Cell("b"), Cell("c"))
    assert (network.links, network.warnings) == (((0, 1), (1, 2)), ())
    assert network.gains == close({(0, 1): 1e-8, (1, 2): 10**-10.05})


def test_a_toml_network_may_have_signals(read):
    text = """format = 1
    cell = [{id = "a"}, {id = "b"}, {id = "c"}]
    link = [{cells = ["a", "b"], signal = -60}, {cells = ["b", "c"], signal = -90}]
    """
    network = read("a.toml", text, min_signal=-82)
    assert (network.links, network.gains) == (((0, 1),), close({(0, 1): 1e-8, (1, 2): 1e-11}))
    with pytest.raises(InputError, match="every link a signal, or none"):
        read("a.toml", text.replace(", signal = -90", ""))


def test_the_median_of_each_direction_and_then_the_stronger_counts(read):
    network = read("a.csv", "tx,rx,rssi\na,b,-30\na,b,-70\na,b,-71\nb,a,-55\nb,a,-45\n")
    assert network.gains == close({(0, 1): 1e-7})
    assert "differ by over 10 dB, most between 'b' and 'a' (20 dB)" in network.warnings[0]


def test_a_threshold_drops_links_and_keeps_their_gains(read):
    network = read("a.csv", "tx,rx,rssi\na,b,-82\nb,c,-82.1\n", min_signal=-82)
    assert (network.links, list(network.gains)) == (((0, 1),), [(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("rows", "ids", "warning"),
    [
        ("c,,", "abc", "kept 1 cell with no signal: 'c'"),
        ("é,a,-70\nb,e\u0301,-70", "abé", None),
        ("b,a,\na,b,N/A", "ab", "skipped 2 rows without a signal (lines 3, 4)"),
        ("a,a,0", "ab", "skipped 1 row from a cell to itself"),
        ("A,b,-70", "abA", "'a' and 'A' count as two cells"),
        ("c,d,-70", "abcd", "no cell is in both columns"),
        ("b,c,-6", "abc", "cut short"),
    ],
)
def test_warnings(read, rows, ids, warning):
    network = read("a.csv", f"tx,rx,rssi\na,b,-60\n{rows}\n")
    assert network.ids == tuple(ids)
    assert [warning in found for found in network.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("tx,rx,rssi\n", {}, "no signal"),
        ("tx,rx,signal\na,b,67\n", {}, ":2: a signal must be in dBm"),
        ("tx,rx,signal\na,b,0\n", {}, "not heard"),
        ("tx,rx,rssi\na,b,weak\n", {}, "'weak' is not a signal"),
        ("tx,rx,pathloss\na,b,-80\n", {}, "above 0"),
        ("tx,rx,rssi\na,b,-60,5\n", {}, "beyond the header"),
        ("tx,rx,rssi\na,,-60\n", {}, ":2: the id '' is empty"),
        ("a,b,-60\ntx,rx,rssi\nb,c,-60\n", {}, ":1: .*move the header up"),
        ("tx,rx,rssi\na,b,-60\nMean,,-60\n", {}, "summary"),
        ("tx,rx,rssi,band\na,b,-60,2.4\na,b,-70,5\n", {}, ":3: .*several bands"),
        ("tx,rx,rssi_min,rssi_max\na,b,-70,-60\n", {}, "--columns signal=NAME"),
        ("tx_name,tx_mac,rx,rssi\na,1,b,-60\n", {}, "--columns tx=NAME,rx=NAME"),
        ("tx,rx,signal %\na,b,60\n", {"min_signal": -80}, "found no header with two cells"),
        ("tx,rx,rssi\na,b,-60\n", {"range": 5}, "drop --range"),
        ("tx,rx,rssi\na,b,-60\n", {"min_signal": 82}, "such as -82"),
        ("tx,rx,rssi\na,b,-60\n", {"columns": {"tx": "tx"}}, "both tx and rx"),
        ("x,y\n1,2\n", {"range": 5, "min_signal": -80}, "drop --min-signal"),
        (",a,b,c\na,,-60,-70\nb,-60,,\n", {}, "'c' has a column but no row"),
        (",a,b\na,,-60\nb,-60,\nd,-1,-1\n", {}, ":4: 'd' is not in the header"),
        (",a,b\na,0,1\nb,1,0\n", {}, "must be in dBm"),
    ],
)
def test_refused(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read("a.csv", text, **options)


def test_a_range_makes_sites_of_a_list_that_could_be_either(read):
    text = "ap,neighbour,rssi,x,y\na,b,-60,0,0\nb,a,-60,9,0\n"
    assert (read("a.csv", text).links, read("a.csv", text, range=5).links) == (((0, 1),), ())


def survey(count, seed):
    draw = random.Random(seed)
    levels = {pair: draw.uniform(-95, -40) for pair in itertools.combinations(range(count), 2)}
    return levels, "tx,rx,rssi\n" + "".join(f"{a},{b},{v}\n" for (a, b), v in levels.items())


def heard(levels, channels, cell, channel):
    """In mW, from the other cells on a channel."""
    others = (other for other, on in channels.items() if on == channel and other != cell)
    return sum(10 ** (levels[min(cell, o), max(cell, o)] / 10) for o in others)


def total_mbps(levels, channels):
    """20 dBm is 100 mW, and the noise of -100 dBm is 1e-10 mW."""
    noisy = (heard(levels, channels, cell, on) + 1e-10 for cell, on in channels.items())
    return sum(math.log2(1 + 100 / each) for each in noisy)


def channels_in(result):
    return {int(cell): on for cell, (on,) in result["assignment"].items()}


def test_the_planner_finds_the_best_throughput_of_the_measurements_faint_or_not(read):
    levels, text = survey(7, seed=1)
    result = cochannel.plan(read("a.csv", text, min_signal=-60), "throughput", channels=2)
    plans = (dict(enumerate(each)) for each in itertools.product((1, 2), repeat=7))
    assert result["throughput_mbps"] == pytest.approx(max(total_mbps(levels, p) for p in plans))


@pytest.mark.parametrize("protocol", ["mif", "mif-local"])
def test_the_protocols_choose_by_the_measurements(read, protocol):
    """Every pair is linked, so only the gains can tell one channel from another."""
    levels, text = survey(14, seed=2)
    result = cochannel.run(read("a.csv", text), protocol, virtual=True, channels=3, time_limit=0.2)
    channels = channels_in(result)
    assert result["throughput_mbps"] == pytest.approx(total_mbps(levels, channels))
    assert result["optimum"]["value"] >= result["throughput_mbps"]
    draw = random.Random(0)
    blind = ({cell: draw.randrange(3) for cell in channels} for _ in range(100))
    assert sum(total_mbps(levels, plan) > result["throughput_mbps"] for plan in blind) < 5


def test_mif_is_the_sequential_algorithm_on_the_measurements(read):
    levels, text = survey(9, seed=3)
    result = cochannel.run(read("a.csv", text), "mif", virtual=True, channels=3, central=False)

    def from_first(cell):
        channels = {cell: 1}
        while waiting := set(range(9)) - channels.keys():
            cell = max(waiting, key=lambda c: sum(heard(levels, channels, c, k) for k in (1, 2, 3)))
            channels[cell] = min((1, 2, 3), key=lambda k: heard(levels, channels, cell, k))
        return channels

    assert channels_in(result) in map(from_first, range(9))
