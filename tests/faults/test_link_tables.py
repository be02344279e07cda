"""Measured links: the forms of their files, and the delays and losses that follow."""

import gzip
import os
from pathlib import Path

import pytest

import cochannel
from cochannel.faults.file import read_scenario, scenario_text
from cochannel.runners.virtual import TRANSIT_S
from cochannel_agents.emulation.impairments import Link
from faults.traced import WITNESS, Traced
from harness import clique, graph

PAIR = clique(2)
BOTH_WAYS = {"latency": {"1": {"0": ((0, 0.1),)}, "0": {"1": ((0, 0.25),)}}}


@pytest.fixture
def traces():
    folder = Path(os.environ.get("COCHANNEL_DATA", "/nowhere"), "data", "traces")
    if not folder.is_dir():
        pytest.skip("COCHANNEL_DATA has no traces")
    return folder


def faults(folder, file, keys=""):
    (folder / "f.toml").write_text(f"[[link_table]]\nfile = '{file}'\n{keys}\n")
    return folder / "f.toml"


def read(folder, text, keys="", network=PAIR, **options):
    (folder / "t.csv").write_text(text)
    return read_scenario(faults(folder, "t.csv", keys), network, **options)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0 0.2 9\n0.5  0 9\n9 9 0\n", "rtt_s"),
        ("# From a ping\n-1,200\n500,-1\n", "rtt_ms"),
        (";0,1\n0,25;\n", "latency_s"),
        ("nan\t100\t\n250\tnan\t\n", "latency_ms"),
        (",1,0\n0,100,0\n1,0,250\n", "latency_ms"),
        ("latency_ms,0,1\n0,,100\n1,250,\n", None),
        ("from,to,rtt_ms\n0,1,200\n1,0,500\n", None),
        ("Latency (ms);Receiver;Sender\n100,0;1;0\n250;0;1\n", None),
        ("src dst latency_s\n0 1 0.1\n1 0 0.25\n", None),
        ("here,there,rtt_s,latency_s\n0,1,0.2,9\n1,0,0.5,9\n", "rtt_s"),
        ("from,to,ping\n0,1,200\n1,0,500\n", "rtt_ms"),
    ],
)
def test_the_forms_of_a_table(tmp_path, text, values):
    scenario = read(tmp_path, text, f'values = "{values}"' * bool(values))
    assert (scenario.measured, scenario.warnings) == (BOTH_WAYS, ())


@pytest.mark.parametrize(
    ("heading", "value", "keys"),
    [
        ("loss", "0.25", ""),
        ("loss (%)", "25", ""),
        ("pdr", "75%", ""),
        ("pdr", "3", "scale = 0.25"),
    ],
)
def test_losses_and_delivery_ratios(tmp_path, heading, value, keys):
    scenario = read(tmp_path, f"from,to,{heading}\n0,1,{value}\n", keys)
    assert scenario.measured == {"loss": {"1": {"0": ((0, 0.25),)}}}
    assert "no value is given for 1 direction ('1' to '0')" in scenario.warnings[0]


def test_a_misspelt_cell_is_named(tmp_path):
    (warning,) = read(tmp_path, "a,b,rtt_s\n0,1,2\n0,l,3").warnings
    assert warning.endswith("not in the network, and left out: 'l'")


def test_a_round_trip_serves_both_directions_unless_each_has_its_own(tmp_path):
    mirrored = {"latency": {"1": {"0": ((0, 1),)}, "0": {"1": ((0, 1),)}}}
    assert read(tmp_path, "a,b,rtt_s\n0,1,2").measured == mirrored
    assert read(tmp_path, "a,b,latency_s\n0,1,1", "one_way = false").measured == mirrored


@pytest.mark.parametrize(
    ("rows", "keys", "series"),
    [
        ("1min,,0\n5,,1", "", ((5, 1), (60, 0))),
        ("0,,1", "at = 7", ((7, 1),)),
        ("2018-03-30 16:00:09,,1\n2018-03-30 16:01:09,,0", "", ((0, 1), (60, 0))),
        ("1522425609,,1\n1522425669,,0", "", ((0, 1), (60, 0))),
        ("0,11,1\n0,,0.5\n9,12,0", "", ((0, 0.5),)),
        ("0,11,1\n9,12,0", "", ((0, 1), (9, 0.5))),
        ("0,11.0,1\n0,,0.5\n9,12,0", "channel = 11", ((0, 1),)),
    ],
)
def test_times_and_channels(tmp_path, rows, keys, series):
    text = "from,to,time,channel,loss\n" + "".join(f"0,1,{row}\n" for row in rows.split("\n"))
    assert read(tmp_path, text, keys).measured == {"loss": {"1": {"0": series}}}


@pytest.mark.parametrize(
    ("text", "keys", "error"),
    [
        ("0 1\n1 0", "values = 'loss'", "f.toml:2: .*nothing for 1 cell of the network: '2'"),
        ("a,b,loss\n0,9,1", "", "f.toml:2: .*nothing for 2 cells of the network: '1', '2'"),
        ("0 1 1\n1 0\n1 1 0", "values = 'loss'", "t.csv:2: this row has 2 values"),
        ("0 1 1\n1 0 x\n1 1 0", "values = 'rtt_s'", "t.csv:2: rtt_s must be a number, not 'x'"),
        ("0 1 1\n1 0 1\n-1 1 0", "values = 'rtt_s'", "t.csv:3: rtt_s must be from 0"),
        ("0 1 1\n1 0 1\n1 1 0", "", "t.csv:1: say what this matrix holds"),
        ("0", "values = 'rtt'", "f.toml:3: values must be one of"),
        ("", "", "f.toml:2: .*t.csv: the file is empty"),
        ("a,b,pdr\n0,1,1\n1,2,95", "", "t.csv:3: pdr must be from 0 to 1"),
        ("a,b,pdr\n0,1,1\n1,2", "", "t.csv:3: this row has 2 values, and the header has 3"),
        ("a,b,pdr,loss\n0,1,1,0", "", "t.csv:1: several columns say the same"),
        ("a,b,speed\n0,1,1", "", "t.csv:1: no column is called latency_s or"),
        ('a,b,rtt_ms\n0,1,"1,250"', "", "t.csv:2: the comma in '1,250' could be"),
        ("a,b,date,pdr\n0,1,45352.4,1", "", "t.csv:2: this looks like a spreadsheet's number"),
        ("a,b,time,pdr\n0,1,-4,1", "", "t.csv:2: the time must be"),
        ("a,b,time,pdr\n0,1,4,1\n1,2,2020-01-01,1", "", "t.csv:3: the times mix"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, keys, error):
    with pytest.raises(cochannel.InputError, match=error):
        read(tmp_path, text, keys, clique(3))


def test_a_packed_table_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"a,b,loss\n0,1,1\n")[:-6])
    with pytest.raises(cochannel.InputError, match="damaged or cut short"):
        read_scenario(faults(tmp_path, "t.gz"), PAIR)


def test_only_links_that_carry_messages_are_kept_and_a_host_gets_its_own(tmp_path):
    def impairments(**options):
        path = graph("01", "12")
        scenario = read(tmp_path, "0 1 9\n1 0 1\n9 1 0", "values = 'latency_s'", path, **options)
        return scenario.impairments(Link())

    assert (impairments().longest_delay, impairments(network_wide=True).longest_delay) == (1, 9)
    assert impairments().heard_by(["0"]).measured == {"latency": {"0": {"1": ((0, 1),)}}}
    with pytest.raises(cochannel.InputError, match="give --network"):
        impairments(partial=True)


def test_any_ids_and_the_central_agent_are_written_back(tmp_path):
    network = graph(('=a, "b"', "é"))
    text = 'from,to,loss\n"=a, ""b""",é,0.5\né,central,1\n'
    scenario = read(tmp_path, text, network=network, planned=True)
    (tmp_path / "kept.toml").write_text(scenario_text(scenario, network))
    assert (
        read_scenario(tmp_path / "kept.toml", network, planned=True).measured == scenario.measured
    )
    assert scenario.measured["loss"].keys() == {"é", ""}


def test_a_table_changes_over_time_beneath_a_link_table_of_the_file(tmp_path):
    rows = "0,1,0,100,0\n0,1,2,300,\n0,1,4,,1\n0,1,6,,0\n1,0,0,100,0\n"
    (tmp_path / "t.csv").write_text(f"from,to,time_s,latency_ms,loss\n{rows}")
    file = faults(tmp_path, "t.csv", '[[link]]\nfrom = "1"\nto = "0"\none_way = true\nlatency = 0')
    options = {"virtual": True, "faults": file, "trace": True, "out": tmp_path / "out"}
    assert cochannel.run("random:cells=2,range=2", WITNESS, **options)["duration_s"] > 6
    delays = Traced(tmp_path / "out").delays
    assert delays("0", "1", 0, 2) == pytest.approx([0.1 + TRANSIT_S] * 10)
    assert delays("0", "1", 2, 4) == pytest.approx([0.3 + TRANSIT_S] * 10)
    assert delays("0", "1", 4, 6) == [None] * 10
    assert delays("1", "0", 0, 6) == pytest.approx([TRANSIT_S] * 30)


def test_each_delay_of_seattle_is_half_of_its_round_trip(traces, tmp_path):
    (tmp_path / "once.py").write_text(
        Path(WITNESS.rpartition(":")[0]).read_text().replace("self.now + GAP)", "None)")
    )
    file, out = faults(tmp_path, traces / "seattle_rtt_1.txt", "values = 'rtt_s'"), tmp_path / "out"
    options = {"virtual": True, "faults": file, "trace": True, "out": out, "central": False}
    cochannel.run("random:cells=99,range=2", f"{tmp_path}/once.py:Witness", **options)
    rtt = [line.split() for line in (traces / "seattle_rtt_1.txt").read_text().splitlines()]
    heard = [row for row in Traced(out).rows if row["event"] == "heard"]
    observed = {(int(r["sender"]), int(r["cell"])): float(r["time_s"]) - 0.1 for r in heard}
    pairs = [(i, j) for i in range(99) for j in range(99) if i != j]
    assert observed == pytest.approx({(i, j): float(rtt[i][j]) / 2 + TRANSIT_S for i, j in pairs})


def test_grenoble_is_a_network_and_its_own_link_table(traces, tmp_path):
    network = cochannel.load_network(traces / "grenoble_8.k7.gz")
    assert (len(network.cells), len(network.links)) == (50, 246)
    scenario = read_scenario(faults(tmp_path, traces / "grenoble_8.k7.gz"), network)
    assert sum(map(len, scenario.measured["loss"].values())) == 479
    assert scenario.measured["loss"]["18"]["0"] == ((0, 1 - 0.00999),)
    assert "no link delivers more than 1.00%" in scenario.warnings[-1]
