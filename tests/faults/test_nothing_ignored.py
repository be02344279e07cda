"""All that a faults file says is obeyed, refused or warned of."""

import pytest

import cochannel
from cochannel import InputError
from cochannel.faults.file import read_scenario, scenario_text
from cochannel.networks import load_network

ROW = load_network("line:cells=4,range=1")
PAIR = load_network("line:cells=2,range=1")
REGIONS = ",coast,hills,plain\ncoast,2,40,60\nhills,40,4,80\nplain,60,80,6\n"


@pytest.fixture
def read(tmp_path):
    def read(faults, table=None, network=PAIR, **options):
        if table is not None:
            (tmp_path / "t.csv").write_text(table, encoding="utf-8")
            faults = f'[[link_table]]\nfile = "t.csv"\n{faults}'
        (tmp_path / "f.toml").write_text(faults)
        return read_scenario(tmp_path / "f.toml", network, **options)

    return read


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("from,to,RTT (us)\n0,1,6000\n", 'values = "rtt_ms"'),
        ("from,to,RTT [µs]\n0,1,6000\n", ""),
        ("from,to,rttNs\n0,1,6e6\n", ""),
        ("from,to,ping_seconds\n0,1,0.006\n", 'values = "rtt_ms"'),
        ("from,to,rtt_us_min\n0,1,6000\n", 'values = "rtt_s"'),
        ("from,to,RTT (us)\n0,1,6000\n", 'values = "rtt_ms"\nscale = 0.001'),
        ("from,to,hops,RTT (avg)\n0,1,2,6\n", 'values = "rtt_ms"'),
        ("RTT (us),0,1\n0,,6000\n1,6000,\n", 'values = "rtt_ms"'),
        ("0,1\n0,6\n6,0\n", 'values = "rtt_ms"'),
        ("1;0\n;6\n9;\n", 'values = "rtt_ms"\nscale = 0.6666666666666666'),
    ],
)
def test_the_forms_of_a_delay(read, table, keys):
    assert read(keys, table).measured["latency"]["1"]["0"] == ((0, pytest.approx(0.003)),)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("loss_pct", 0.4),
        ("Loss percent", 0.4),
        ("loss ‰", 4),
        ("loss [ppm]", 4000),
        ("pdr_pct", 99.6),
    ],
)
def test_the_units_of_a_loss(read, heading, value):
    for keys in ("", f'values = "{"pdr" if "pdr" in heading else "loss"}"'):
        measured = read(keys, f"from,to,{heading}\n0,1,{value}\n").measured
        assert measured["loss"]["1"]["0"] == ((0, pytest.approx(0.004)),)


def test_the_unit_of_the_time(read):
    measured = read("", "Time (us),from,to,loss\n0,0,1,0.1\n2500000,0,1,0.2\n").measured
    assert measured["loss"]["1"]["0"] == ((0, 0.1), (2.5, 0.2))


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("RTT (ticks)", "rtt_ms"),
        ("RTT (0.1 ms)", "rtt_ms"),
        ("rate_mbps", "latency_ms"),
        ("Loss (dB)", "loss"),
        ("lost (packets)", "loss"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(read, heading, name):
    with pytest.raises(InputError, match=r"t\.csv:1: the unit of .* does not fit"):
        read(f'values = "{name}"', f"from,to,{heading}\n0,1,1\n")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("from\tto\trtt_us\n0\t1\t2,500\n", ":2: the comma in '2,500' could be for decimals"),
        ("from;to;rtt_us\n0;1;2.500\n1;0;900,5\n", ":2: the point in '2.500' could be for"),
        ("rtt_us,east,west\neast,0,9\nWest,9,0\n", ":1: the names along the top of a matrix"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(read, table, cause):
    with pytest.raises(InputError, match=cause):
        read("", table)


def test_a_k7_trace_may_have_rows_that_name_no_link(read):
    rows = "".join(f"2020-05-04 10:00:00,{ends},15,0.75\n" for ends in ("0,1", ","))
    measured = read("", "datetime,src,dst,channel,pdr\n" + rows).measured
    assert measured == {"loss": {"1": {"0": ((0, 0.25),)}}}


def test_a_table_that_names_no_cell_says_so(read):
    cause = "no name in the table matches a cell"
    assert cause in read('values = "rtt_ms"\npartial = true', REGIONS).warnings[0]
    with pytest.raises(InputError, match=f'{cause}.*assign = "cyclic"'):
        read('values = "rtt_ms"', REGIONS)


@pytest.mark.parametrize(
    "table",
    [
        REGIONS,
        "2,40,60\n40,4,80\n60,80,6\n",
        "from,to,rtt_ms\ncoast,coast,2\ncoast,hills,40\nhills,plain,80\nplain,coast,60\n",
    ],
)
def test_cells_take_the_rows_in_turn(read, table):
    network = load_network("line:cells=4")
    scenario = read('values = "rtt_ms"\nassign = "cyclic"', table, network)
    heard = scenario.measured["latency"]["3"]
    assert heard == {"0": ((0, 0.001),), "1": ((0, 0.02),), "2": ((0, 0.03),)}
    assert scenario.warnings == ()
    assert read(scenario_text(scenario, network), network=network) == scenario


def test_an_agent_that_knows_only_itself_cannot_take_a_row(read):
    with pytest.raises(InputError, match="give --network"):
        read('values = "rtt_ms"\nassign = "cyclic"', REGIONS, partial=True)


@pytest.mark.parametrize(
    ("faults", "table"),
    [
        ("[[link]]\nfrom = [0]\nto = [3]\nloss = 0.5", None),
        ("[[link]]\nfrom = [0]\nto = [1, 3]\nloss = 0.5", None),
        ('[[event]]\nat = 1\nkind = "link"\nfrom = [0]\nto = [3]\nloss = 0.5', None),
        ("partial = true", "from,to,loss\n0,1,0.5\n3,0,0.5\n"),
    ],
)
def test_a_link_between_cells_that_are_not_neighbours_gets_a_warning(read, faults, table):
    (warning,) = read(faults, table, ROW).warnings
    assert "f.toml:" in warning
    assert "not neighbours ('0' and '3')" in warning
    assert read(faults, table, ROW, network_wide=True).warnings == ()


def test_a_run_shows_that_warning(tmp_path):
    (tmp_path / "f.toml").write_text("[[link]]\nfrom = [0]\nto = [2]\nlatency = 1\n")
    result = cochannel.run(ROW, virtual=True, central=False, faults=tmp_path / "f.toml")
    assert "not neighbours" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("faults", "table", "cause"),
    [
        ("[[link]]\nburst = 4", None, "burst changes nothing"),
        ('[[event]]\nat = 1\nkind = "partition"\ncells = [0, 1]', None, "no link to the rest"),
        ("", "from,to,rtt_ms,jitter_ms\n0,1,9,2\n", "not used: 'jitter_ms'"),
    ],
)
def test_what_else_changes_nothing_gets_a_warning(read, faults, table, cause):
    (warning,) = read(faults, table).warnings
    assert cause in warning


def test_a_second_clock_table_keeps_what_the_first_has_set(read):
    clock = read(
        "[[clock]]\ncells = [0]\noffset = 2\n[[clock]]\ncells = [0]\ndrift_ppm = 5"
    ).clocks["0"]
    assert (clock.offset, clock.drift) == (2, 5e-6)
