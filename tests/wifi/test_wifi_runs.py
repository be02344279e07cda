"""Protocols on a Wi-Fi band: overlap, fixed cells and the present plan."""

import csv

import pytest
from typer.testing import CliRunner

import cochannel
from cochannel import InputError
from cochannel.cli.main import app
from wifi.aps import OFFICE, OFFICE_FLAGS, changes, channels_of, conflicts, scattered, written

IMPROVING = ["least-congested", "cfl", "dsa", "mgm", "mif-local", "central"]
HEEDING = [*IMPROVING, "dlf", "mif"]


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("protocol", HEEDING)
def test_each_avoids_what_overlaps_a_fixed_cell(tmp_path, protocol):
    """Channel 3 spoils 1 to 6, and 13 spoils 10 to 13."""
    rows = [(0, 0, 1), (1, 0, 3, "yes"), (0, 1, 13, "yes")]
    run = cochannel.run(**written(tmp_path, rows, channels=11), protocol=protocol, virtual=True)
    assert channels_of(run) in ([7, 3, 13], [8, 3, 13], [9, 3, 13])
    assert (run["conflicts"], run["changes"], run["absent"], run["gap"]) == (0, 1, [], 0)
    assert run["converged_s"] is not None
    assert set(run["air_by_cell"]) <= {"0"}


@pytest.mark.parametrize("protocol", HEEDING)
def test_each_keeps_clear_of_its_neighbours_channel(tmp_path, protocol):
    given = written(tmp_path, [(0, 0, 1), (1, 0, 2)], channels="1,2,3,9")
    assert 9 in channels_of(cochannel.run(**given, protocol=protocol, virtual=True))


@pytest.mark.parametrize("protocol", IMPROVING)
def test_each_starts_from_the_present_plan_and_ends_in_the_band(tmp_path, protocol):
    rows = [(0, 0, "153/40"), (1, 0, "44/40"), (50, 0, "100/80")]
    given = written(tmp_path, rows, band=5, width=40, dfs=False)
    run = cochannel.run(**given, protocol=protocol, virtual=True, out=tmp_path / "run")
    first = {row["cell"]: row["channels"] for row in table(tmp_path / "run/timeline.csv")[::-1]}
    assert first == {"0": "153", "1": "44", "2": "100/80"}
    assert (channels_of(run)[:2], run["changes"], run["widths_mhz"]) == ([153, 44], 1, {})
    assert cochannel.check(given["network"], tmp_path / "run")["valid"]


@pytest.mark.parametrize("protocol", [*HEEDING, "random"])
def test_a_crowded_band_gives_true_figures(tmp_path, protocol):
    rows, out = scattered(3, 18, 22), tmp_path / "run"
    given = written(tmp_path, rows)
    run = cochannel.run(**given, protocol=protocol, virtual=True, out=out, time_limit=1)
    found = channels_of(run)
    assert (run["conflicts"], run["changes"]) == (conflicts(rows, found), changes(rows, found))
    assert all(new == row[2] for row, new in zip(rows, found, strict=True) if row[3])
    among = run["fixed"]["conflicts"]
    assert int(table(out / "series.csv")[-1]["conflicts"]) == run["conflicts"] - among
    assert (run["converged_s"] is None) == (protocol in ("cfl", "dsa"))
    if protocol == "dlf":
        assert (run["conflicts"], run["collisions"], run["gap"]) == (among, 0, None)
        assert run["silent"]
        return
    if protocol in ("least-congested", "mgm"):
        assert run["converged_s"] >= float(table(out / "timeline.csv")[-1]["time_s"])
        for i in (i for i, row in enumerate(rows) if not row[3]):
            moves = ([*found[:i], other, *found[i + 1 :]] for other in (1, 6, 11))
            assert min(conflicts(rows, each) for each in moves) == run["conflicts"]
    assert run["gap"] == 0 if protocol == "central" else run["gap"] >= 0
    assert cochannel.check(out / "network.json", out)["valid"]


@pytest.mark.parametrize("protocol", ["dha", "ch", "drh", "lease"])
def test_the_others_say_what_they_cannot_serve(tmp_path, protocol):
    with pytest.raises(InputError, match="cannot serve overlapping channels"):
        cochannel.run(protocol=protocol, band=2.4, channels="1,3,11", virtual=True)
    with pytest.raises(InputError, match="cannot serve fixed cells"):
        cochannel.run(OFFICE, protocol, **OFFICE_FLAGS, virtual=True)


def test_compare_has_the_present_and_the_central_plan():
    both = "least-congested,mif-local"
    found = cochannel.compare(OFFICE, both, **OFFICE_FLAGS, virtual=True, time_limit=1)
    for run in found["runs"].values():
        assert found["plan"]["conflicts"] <= run["conflicts"] < found["present"]["conflicts"]
        assert run["throughput_mbps"] > found["present"]["throughput_mbps"]


def test_live_cells_sense_fixed_ones(tmp_path):
    rows = [(0, 0, 1), (8, 0, 6), (-5, 0, 3, "yes"), (15, 0, 9, "yes")]
    run = cochannel.run(**written(tmp_path, rows), protocol="least-congested")
    assert (channels_of(run), run["conflicts"], run["complete"]) == ([11, 1, 3, 9], 0, True)


def test_a_hopping_run_beside_a_present_plan_ends(tmp_path):
    given = written(tmp_path, [(0, 0, 1), (1, 0, 1)], band=None, channels="1,6,11")
    run = cochannel.run(**given, protocol="dha", virtual=True, duration=30)
    assert (run["present"]["conflicts"], run["converged_s"] < 3) == (1, True)


@pytest.mark.parametrize("protocol", ["dlf", "dsa"])
def test_a_hunt_takes_a_full_band_and_fixed_cells_for_no_failure(protocol):
    assert cochannel.hunt(OFFICE, protocol, **OFFICE_FLAGS, runs=10, workers=0)["why"] is None


def test_a_fault_of_a_fixed_cell_is_refused(tmp_path):
    (tmp_path / "f.toml").write_text('[[event]]\nat = 1\nkind = "crash"\ncells = ["Law firm"]\n')
    with pytest.raises(InputError, match="fixed cells take no faults"):
        cochannel.run(OFFICE, **OFFICE_FLAGS, virtual=True, faults=tmp_path / "f.toml")


STAYING = """
from cochannel_agents.api import Protocol

class Stays(Protocol):
    def on_start(self):
        self.tune(self.present_channel + {shift})
        self.settle()
"""


def test_your_own_may_start_on_a_present_channel_outside_the_band(tmp_path):
    given = written(tmp_path, [(0, 0, 3), (50, 0, "6/40")], width=20, virtual=True)
    for shift in (0, 1):
        (tmp_path / f"own{shift}.py").write_text(STAYING.format(shift=shift))
    run = cochannel.run(**given, protocol=f"{tmp_path}/own0.py:Stays")
    assert (channels_of(run), run["widths_mhz"], run["changes"]) == ([3, 6], {"1": 40}, 0)
    with pytest.raises(cochannel.CochannelError, match="is not in the run's band"):
        cochannel.run(**given, protocol=f"{tmp_path}/own1.py:Stays")


def test_compare_tells_of_parameters_absent_aps_and_conflicts_that_count(tmp_path):
    aps = written(tmp_path, [(0, 0, 1), (1, 0, 1), (2, 0, 1)])["network"]
    (tmp_path / "own.py").write_text(STAYING.format(shift=0))
    (tmp_path / "f.toml").write_text('[[event]]\nat = 1\nkind = "leave"\ncells = ["2"]')
    flags = ["--band=2.4", "--range=9", "--columns=channel=channel", f"--faults={tmp_path}/f.toml"]
    shown = CliRunner().invoke(
        app, ["compare", str(aps), *flags, "--virtual", f"--protocols=cfl,{tmp_path}/own.py:Stays"]
    )
    assert "cfl: Parameters b=0.1" in shown.stdout
    assert "1 of 3 cells switched off at the end" in " ".join(shown.stdout.split())
    assert shown.stderr.count("exclusive = False") == 1


def test_the_central_agent_takes_note_of_a_dead_ap_and_the_reports_end(tmp_path):
    (faults := tmp_path / "faults.toml").write_text(
        '[[event]]\nat = 5\nkind = "crash"\ncells = ["0"]\n'
    )
    given = written(tmp_path, [(0, 0, 1), (1, 0, 6)], faults=faults)
    early, late = (
        cochannel.run(**given, protocol="central", virtual=True, duration=t) for t in (40, 400)
    )
    assert early["backhaul"] == late["backhaul"]


def test_a_hunt_says_that_your_own_protocol_may_share_channels(tmp_path):
    (tmp_path / "own.py").write_text(STAYING.format(shift=0))
    given = written(tmp_path, [(0, 0, 1), (1, 0, 1)], out=tmp_path / "hunt", runs=3, workers=0)
    found = cochannel.hunt(**given, protocol=f"{tmp_path}/own.py:Stays")
    assert found["rule"] == "conflict"
    assert "exclusive = False" in found["warnings"][-1]
