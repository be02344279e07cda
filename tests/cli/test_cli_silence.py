"""Cells that are silent, stuck, lost or cut off must not make a run look good."""

import json
import random
import re

import pytest

import cochannel
from cochannel.reports.headlines import headlines
from planted import BUGS

PAIR = "line:cells=2,range=1"
DEAF = '[[link]]\nfrom = ["1"]\nto = ["0"]\none_way = true\nloss = 1.0\n'
APS = "id,x,y,now\nhall,0,0,1\nlab,4,0,1\nshop,0,5,6\nyard,6,6,11\n"


def written(folder, text, name="faults.toml"):
    (folder / name).write_text(text)
    return folder / name


def events(folder, *rows):
    """Each row is a time, a kind and the cells that it strikes."""
    tables = (
        f'[[event]]\nat = {at}\nkind = "{kind}"\n' + f"cells = {json.dumps(cells)}\n" * bool(cells)
        for at, kind, *cells in rows
    )
    return written(folder, "".join(tables))


def run(network, protocol, **options):
    return cochannel.run(network, protocol, virtual=True, **options)


def row_of(text, title):
    return next(line.split() for line in text.splitlines() if line.strip().startswith(title))


def test_a_comparison_shows_the_share_on_the_air_of_the_whole_run(cli):
    flags = ("--virtual", "--protocols=dlf", "--latency=2s", "--duration=40s")
    text = cli("compare", PAIR, *flags).stdout
    result = json.loads(cli("compare", PAIR, *flags, "--json").stdout)["runs"]["dlf"]
    assert result["silent_share"] == pytest.approx(result["silent_seconds"] / 80, abs=1e-6)
    assert result["silent_share"] > 0.1
    assert row_of(text, "dlf")[3] == f"{1 - result['silent_share']:.2%}"


def test_the_silence_after_a_restart_is_airtime_lost(tmp_path):
    faults = events(tmp_path, (6, "crash", "1"), (7, "partition", "1"), (8, "restart", "1"))
    result = run(PAIR, "ch", faults=faults, duration=50)
    assert result["airtime_lost"] == pytest.approx(42 / 98, abs=0.02)
    assert [fault["silent"] for fault in result["faults"]] == [0, 0, 1]


def test_no_airtime_is_known_to_be_lost_where_no_cell_ever_served():
    result = run(PAIR, "ch", duration=0.05)
    assert (result["airtime_lost"], result["silent_share"]) == (None, 1)


def test_a_hopping_run_has_no_gap_while_a_cell_is_silent_or_off(tmp_path):
    faults = events(tmp_path, (6, "crash", "0"), (7, "partition", "0"), (8, "restart", "0"))
    result = run("line:cells=3,range=1", "ch", faults=faults, duration=12)
    assert (result["silent"], result["gap"], result["final"]["gap"]) == (["0"], None, None)
    result = run("line:cells=3,range=1", "ch", faults=events(tmp_path, (6, "crash", "0")))
    assert (result["gap"], result["final"]["gap"]) == (None, 1)


def test_a_pause_to_sense_does_not_take_the_gap_away():
    ends = [run("line:cells=1", "dha", channels=1, duration=4 + n / 12) for n in range(26)]
    assert {end["gap"] for end in ends if end["sensing"]} == {0}


def test_a_run_that_keeps_being_upset_has_not_converged(tmp_path):
    faults = written(tmp_path, DEAF)
    [bug] = (each for each in BUGS if each.kinds == "deaf")
    with bug.planted():
        result, timed = (run(PAIR, "drh", faults=faults, duration=each) for each in (None, 200))
    assert (result["converged_s"], result["stuck"]) == (None, ["1"])
    assert result["air"]["steady_bytes_per_cell_s"] is None
    assert any("upset again" in warning for warning in timed["warnings"])
    assert timed["caveats"] == ["the network kept being upset"]


def test_changes_of_demand_are_no_sign_of_restlessness():
    result = run("random:cells=6,range=0.5,demand=1-3", "lease", channels=24, churn=0.5)
    assert (result["upsets"], result["caveats"]) == (0, [])


@pytest.mark.parametrize("protocol", ["dha", "ch", "drh"])
def test_recovery_lasts_until_a_primary_users_channel_is_left(protocol, tmp_path):
    (channel,) = run(PAIR, protocol, duration=10.5)["assignment"]["0"]
    faults = written(tmp_path, f'[[event]]\nat = 10.5\nkind = "primary-on"\nchannel = {channel}')
    result = run(PAIR, protocol, faults=faults, duration=30)
    assert result["faults"][0]["recovered_s"] >= result["hopping"]["longest_primary_overlap_s"] > 0
    assert run(PAIR, protocol, faults=faults, duration=10.51)["faults"][0]["recovered_s"] is None


@pytest.mark.parametrize(
    "command",
    [
        "run --virtual --protocol=mif",
        "compare --virtual --protocols=mif,mif-local",
        "plan --objective=throughput --channels=3",
    ],
)
def test_throughput_on_a_network_smaller_than_the_models_floor_gets_a_warning(cli, command):
    words = (*command.split(), "--time-limit=0")
    assert cli(*words, "random:cells=6,range=0.5").stderr.count("side=") == 1
    assert "side=" not in cli(*words, "random:cells=6,range=40,side=80").stderr


def test_the_worst_ap_is_a_silent_one_and_an_older_folder_still_checks(tmp_path):
    aps, out = written(tmp_path, APS, "aps.csv"), tmp_path / "run"
    result = run(aps, "dlf", band=2.4, range=20, columns="channel=now", out=out, central=False)
    assert (len(result["silent"]), result["worst_throughput_mbps"]) == (1, 0)
    cochannel.report(out)
    assert f"<td>A</td><td>{result['silent'][0]}</td>" in (out / "report.html").read_text()
    checked = cochannel.check(aps, out)
    assert checked["worst_throughput_mbps"] == 0
    assert len(checked["problems"]) == 1  # That is the AP with no channel.
    del result["silent_share"]
    (out / "summary.json").write_text(json.dumps(result))
    result["worst_throughput_mbps"] = cochannel.check(aps, out)["worst_throughput_mbps"]
    (out / "summary.json").write_text(json.dumps(result))
    assert result["worst_throughput_mbps"] > 0
    assert cochannel.check(aps, out)["problems"] == checked["problems"]


def test_tables_mark_a_run_with_silent_cells_and_no_other(cli):
    scarce = ("random:cells=4,range=2", "--virtual", "--channels=3")
    text = cli("run", *scarce).stdout
    assert row_of(text, "Conflicts") == ["Conflicts", "0", "*"]
    assert "* May look better than it was: 1 of 4 cells silent at the end." in text
    text = cli("compare", *scarce, "--protocols=dlf,mif").stdout
    assert (row_of(text, "dlf")[-1], "*" in row_of(text, "mif")) == ("*", False)
    assert "dlf: 1 of 4 cells silent at the end" in text
    assert "*" not in cli("run", PAIR, "--virtual").stdout


def test_an_outage_that_is_over_marks_the_costs_but_not_the_plan(cli, tmp_path):
    faults = events(tmp_path, (2, "crash", "0"), (20, "restart", "0"))
    text = cli("run", PAIR, "--virtual", "--faults", faults).stdout
    marks = [row_of(text, title)[-1] == "*" for title in ("On the air", "Airtime", "Conflicts")]
    assert marks == [True, True, False]


@pytest.mark.parametrize("change", [{"complete": False}, {"interrupted": True}])
def test_a_run_that_was_cut_off_is_marked_on_its_page_and_by_check(cli, tmp_path, change):
    out = tmp_path / "run"
    result = run(PAIR, "dlf", out=out)
    assert cli("check", PAIR, out).stderr == ""
    (out / "summary.json").write_text(json.dumps(result | change))
    cochannel.report(out)
    page = (out / "report.html").read_text()
    assert "<dt>Channels used</dt><dd>2 *</dd>" in page and "May look better" in page
    assert "may look better" in cli("check", PAIR, out).stderr


LOWER_IS_BETTER = (
    *("Channels used", "Channels in use", "Span", "Gap", "Conflicts", "Pairs on one channel"),
    *("Collisions", "Converged", "On the air", "Transmissions", "Steady, per cell", "Backhaul"),
    *("Airtime lost", "Leases that ran out", "Channels retuned", "At the end"),
)
HIGHER_IS_BETTER = (
    "Airtime",
    "Throughput",
    "Fairness",
    "Mean throughput",
    "Jain's index",
    "Served beyond minimum",
)
ON_EACH = {
    "dlf": (),
    "dha": (),
    "ch": (),
    "drh": (),
    "dsa": ("--channels=3",),
    "mif": (),
    "lease": ("--channels=12",),
}


def figures(cli, out, *words):
    """What the table and the page say: for each figure its badness, and whether it is marked."""
    lines = cli("run", *words, "--out", out).stdout.splitlines()
    rows = [("table", *re.split(r"  +", line.strip(), maxsplit=1)) for line in lines]
    result = json.loads((out / "summary.json").read_text())
    rows += [(group, *line) for group, lines in headlines(result) for line in lines]
    found = {}
    for where, title, text in (row for row in rows if len(row) == 3):
        sign = (title in LOWER_IS_BETTER) - (title in HIGHER_IS_BETTER)
        if sign and (number := re.search(r"\d[\d,]*\.?\d*", text)):
            found[where, title] = sign * float(number[0].replace(",", "")), text.endswith("*")
    return found


@pytest.mark.parametrize("protocol", ON_EACH)
def test_silencing_a_cell_never_improves_a_figure_without_a_mark(cli, tmp_path, protocol):
    improved = 0
    for seed in range(3):
        rng = random.Random(f"{protocol} {seed}")
        size = rng.randint(4, 7)
        network = f"random:cells={size},side=50,range=35,seed={rng.randrange(1000)}"
        words = (network, "--virtual", f"--protocol={protocol}", "--duration=12", "--time-limit=0")
        words += ON_EACH[protocol]
        cell, at = str(rng.randrange(size)), round(rng.uniform(0.01, 6), 2)
        ways = [
            [(at, rng.choice(["crash", "leave"]), cell)],
            [(0, "pause", cell)],
            [(100, "join", cell)],
        ]
        whole = figures(cli, tmp_path / f"whole-{seed}", *words)
        faults = events(tmp_path, *ways[seed])
        silenced = figures(cli, tmp_path / f"silenced-{seed}", *words, "--faults", faults)
        for name in whole.keys() & silenced.keys():
            badness, is_marked = silenced[name]
            if badness < whole[name][0]:
                improved += 1
                assert is_marked, (name, words, ways[seed])
    assert improved
