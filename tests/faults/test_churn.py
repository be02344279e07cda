"""Churn: what is drawn, and that the run folder's schedule repeats a run."""

from pathlib import Path
from statistics import fmean, stdev

import pytest

import cochannel
from cochannel.faults.file import read_scenario
from harness import SMALL, clique

CHURN = '[[churn]]\nmean_up = "30s"\nmean_down = "5s"\nuntil = "10min"\n'
MEASURED = Path(__file__).parents[1] / "samples" / "faults-1-measured.toml"


def drawn(folder, text, cells=3, **options):
    (folder / "f.toml").write_text(text)
    return read_scenario(folder / "f.toml", clique(cells), **options)


def test_the_times_are_exponential_and_all_are_back_by_the_end(tmp_path):
    scenario = drawn(tmp_path, CHURN.replace("10min", "1h"), 30)
    uptimes = scenario.schedule(clique(30).ids, with_broker=False).uptimes.values()
    ups = [uptime.off - uptime.on for own in uptimes for uptime in own[:-1]]
    downs = [own[i + 1].on - own[i].off for own in uptimes for i in range(len(own) - 1)]
    assert (fmean(ups), stdev(ups)) == pytest.approx((30, 30), rel=0.08)
    assert (fmean(downs), stdev(downs)) == pytest.approx((5, 5), rel=0.08)
    assert all(own[-1].off is None and own[-1].on <= 3600 for own in uptimes)


def test_it_comes_from_the_seed_whichever_cells_a_host_knows(tmp_path):
    text = CHURN + 'cells = ["1", "2"]\nkind = "pause"\nat = 100'
    whole = drawn(tmp_path, text, seed=1)
    assert whole == drawn(tmp_path, text, 1, seed=1, partial=True) != drawn(tmp_path, text, seed=2)
    assert {(f.kind, *f.cells) for f in whole.faults} == {
        (kind, cell) for kind in ("pause", "resume") for cell in "12"
    }
    assert whole.faults[0].at > 100


def test_it_undoes_no_other_fault(tmp_path):
    events = 'event = [{at = 200, kind = "join", cells = 0}, {at = 300, kind = "crash", cells = 1}]'
    faults = drawn(tmp_path, f"{events}\n{CHURN}{CHURN}").faults
    own = {cell: [(f.at, f.kind) for f in faults if cell in f.cells] for cell in "012"}
    assert (own["0"][0], own["1"][-1]) == ((200, "join"), (300, "crash"))
    assert [kind for _, kind in own["2"]] == ["crash", "restart"] * (len(own["2"]) // 2)
    assert min(map(len, own.values())) > 5


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('"10min"', '"10000h"', r"f.toml:1: .* about 6,171,429 events, and the limit is 200,000"),
        ('"5s"', "0", "f.toml:3: mean_down must be at least 1ms"),
        ('until = "10min"', "", "f.toml:1: until is missing"),
        ("until", 'kind = "heal"\nuntil', "f.toml:4: the kinds of churn are crash, leave, pause"),
        ("until", 'cells = ["9"]\nuntil', "f.toml:4: the network has no cell '9'"),
    ],
)
def test_bad_churn_is_refused(tmp_path, old, new, error):
    with pytest.raises(cochannel.InputError, match=error):
        drawn(tmp_path, CHURN.replace(old, new))


@pytest.mark.parametrize(
    ("network", "options"),
    [
        ("random:cells=3,range=2", {"faults": MEASURED}),
        (SMALL, {"random_faults": 4, "clock_offset": 1, "clock_drift": 30}),
    ],
)
def test_the_run_folders_file_alone_repeats_the_run(tmp_path, network, options):
    first = cochannel.run(network, virtual=True, seed=5, out=tmp_path / "out", **options)
    kept = (tmp_path / "out/faults.toml").rename(tmp_path / "kept.toml")
    again = cochannel.run(network, virtual=True, seed=5, faults=kept)
    assert len(first["faults"]) >= 4
    assert again | {"warnings": []} == first | {"warnings": []}
    assert (
        cochannel.run(network, virtual=True, seed=6, faults=kept)["faults"][0]["at_s"]
        == (first["faults"][0]["at_s"])
    )
