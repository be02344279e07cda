"""Plans keep within the allowed channels, keep each AP's width, and mark moves onto DFS."""

import csv
import itertools
import json
import math
import random

import pytest
from typer.testing import CliRunner

import cochannel
from cochannel import InputError
from cochannel.cli.main import app
from wifi.aps import written

STRETCHES = {2.4: [(1, 13)], 5: [(36, 64), (100, 144), (149, 177)], 6: [(1, 233)]}
MIXED = [(0, 0, "36/80"), (1, 0, "40/40"), (2, 0, "44/80"), (3, 0, "48/40"), (4, 0, "36")]


def heap(count):
    """APs that all hear each other."""
    return f"random:cells={count},side=20"


def blocks(band, width):
    """Each as the 20 MHz channels in it, worked out apart from the product."""
    step = 1 if band == 2.4 else min(width, 160) // 5
    return [
        tuple(range(foot, foot + width // 5, 4))
        for low, high in STRETCHES[band]
        for foot in range(low, high - width // 5 + 5, step)
    ]


def covered(result, cell):
    (number,) = result["assignment"][cell]
    low, high = result["blocks"].get(cell, (number, number))
    assert number in range(low, high + 1, 4)
    return tuple(range(low, high + 1, 4))


def taken(result):
    """The primary and the extent of each channel in use."""
    used = {(on[0], covered(result, cell)) for cell, on in result["assignment"].items()}
    return sorted((number, parts[0], parts[-1]) for number, parts in used)


@pytest.mark.parametrize(
    ("band", "width", "channels", "expected"),
    [
        (2.4, 40, 10, [(1, 1, 5), (6, 6, 10)]),
        (2.4, 40, "1,9", [(1, 1, 5), (9, 9, 13)]),
        (5, 40, "36-48,165", [(36, 36, 40), (44, 44, 48)]),
        (5, 80, "100-140", [(100, 100, 112), (116, 116, 128)]),
        (5, 80, "44,157", [(44, 36, 48), (157, 149, 161)]),
        (5, 80, "149-177", [(149, 149, 161), (165, 165, 177)]),
        (6, 160, "1-61", [(5, 1, 29), (37, 33, 61)]),
        (6, 320, "33-157", [(37, 33, 93), (101, 97, 157)]),
        (6, 80, None, [(5, 1, 13), (21, 17, 29)]),
        (6, 20, None, [(5, 5, 5), (21, 21, 21)]),
    ],
)
def test_two_aps_take_these_channels(band, width, channels, expected):
    assert taken(cochannel.plan(heap(2), band=band, width=width, channels=channels)) == expected


def test_what_fits_no_block_is_left_out_with_a_warning():
    given = {"band": 5, "width": 80, "channels": "149,153,157,161,165,132,136,140"}
    for result in (
        cochannel.plan(heap(3), **given),
        cochannel.run(heap(3), "least-congested", virtual=True, **given),
    ):
        assert taken(result) == [(149, 149, 161)]
        assert result["warnings"][0].endswith("80 MHz has them: 132, 136, 140, 165")


@pytest.mark.parametrize(
    ("band", "width", "channels"), [(5, 160, "100,104,108,112"), (2.4, 40, 4), (5, 40, "165,")]
)
def test_channels_that_hold_no_block_are_refused(band, width, channels):
    with pytest.raises(InputError, match=f"no block fits wholly within --channels at {width} MHz"):
        cochannel.plan(heap(2), band=band, width=width, channels=channels)


def test_rare_channels_are_planned_only_if_listed(tmp_path):
    given = written(tmp_path, [(0, 0, 169)], band=5)
    moved, stayed = cochannel.plan(**given), cochannel.plan(**given, channels="149-177")
    assert (moved["changes"], max(moved["settings"]["channels"]), stayed["changes"]) == (1, 165, 0)


@pytest.mark.parametrize("objective", ["interference", "throughput"])
def test_a_plan_keeps_each_width_unless_one_is_given(tmp_path, objective):
    given = written(tmp_path, MIXED, band=5)
    plan = cochannel.plan(**given, objective=objective, out=tmp_path / "plan")
    assert [20 * len(covered(plan, cell)) for cell in "01234"] == [80, 40, 80, 40, 20]
    assert plan["conflicts"] == 0
    for network in (given["network"], tmp_path / "plan/network.json"):
        assert cochannel.check(network, tmp_path / "plan")["valid"]
    asked = cochannel.plan(**given, objective=objective, width=40)
    assert {len(covered(asked, cell)) for cell in "01234"} == {2}


def test_an_ap_on_auto_keeps_the_width_in_its_column(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,ch,bw\np,0,0,auto,80\nq,1,0,36,40\n")
    given = {"range": 5, "band": 5, "columns": "channel=ch,width=bw", "out": tmp_path / "plan"}
    plan = cochannel.plan(tmp_path / "a.csv", **given)
    again = cochannel.plan(tmp_path / "plan/network.json")
    assert plan["blocks"] == again["blocks"] == {"p": [149, 161], "q": [36, 40]}


def test_what_cannot_keep_the_widths_says_so(tmp_path):
    given = written(tmp_path, MIXED, band=5)
    with pytest.raises(InputError, match="needs APs of one width"):
        cochannel.plan(**given, objective="count")
    table = cochannel.compare(**given, protocols="mgm", virtual=True, channels="36-44")
    assert any("mgm: 4 APs changed width to 20 MHz" in each for each in table["warnings"])
    assert "no central plan" in table["warnings"][-1]


def test_a_channel_that_bonds_downwards_is_stored_as_such(tmp_path):
    given = written(tmp_path, [(0, 0, "9-", "yes"), (1, 0, "1/40")], channels=13)
    cochannel.plan(**given, out=tmp_path / "plan", export=tmp_path / "plan.csv")
    cochannel.run(**given, protocol="mgm", virtual=True, out=tmp_path / "run")
    for folder in (tmp_path / "plan", tmp_path / "run"):
        found = cochannel.check(folder / "network.json", folder)
        assert (found["valid"], found["conflicts"], found["blocks"]["0"]) == (True, 1, [5, 9])
    assert ",40,5 to 9,9/40-,yes" in (tmp_path / "plan.csv").read_text()


def test_a_move_onto_dfs_is_marked_everywhere(tmp_path):
    rows = [(0, 0, "36/80"), (1, 0, "36/80"), (2, 0, "36/80"), (90, 0, "100/80")]
    flags = ["--range=10", "--band=5", "--columns=channel=channel", f"--out={tmp_path / 'plan'}"]
    printed = CliRunner().invoke(app, ["plan", str(written(tmp_path, rows)["network"]), *flags])
    plan = json.loads((tmp_path / "plan/summary.json").read_text())
    (cell,) = plan["dfs_moves"]
    assert (plan["changes"], plan["blocks"][cell]) == (2, [52, 64])
    assert f"Channel 52/80 (52 to 64) {cell} (DFS)" in " ".join(printed.stdout.split())
    changes = csv.DictReader((tmp_path / "plan/changes.csv").read_text().splitlines())
    marks = {(row["block"], row["dfs"]) for row in changes}
    assert marks == {("52 to 64", "DFS"), ("149 to 161", "")}
    cochannel.report(tmp_path / "plan")
    page = (tmp_path / "plan/report.html").read_text(encoding="utf-8")
    assert (page.count("<td>DFS</td>"), page.count('<text class="dfs"')) == (1, 1)


@pytest.mark.parametrize("objective", ["interference", "throughput", "count"])
def test_an_equal_plan_without_dfs_is_preferred(objective):
    plan = cochannel.plan(heap(4), objective, band=5, width=40)
    assert sorted(on[0] for on in plan["assignment"].values()) == [36, 44, 149, 157]


def drawn(seed):
    """A band, its allowed channels, and five APs of mixed widths on blocks of that band."""
    draw = random.Random(seed)
    band = (5, 2.4, 5, 6)[seed % 4]
    widths = {2.4: (20, 40), 5: (20, 40, 80), 6: (80, 160, 320)}[band]
    every = [block[0] for block in blocks(band, 20)]
    allowed = {*draw.sample(every, 2), *draw.choice(blocks(band, widths[-1]))}
    allowed |= {*draw.choice(blocks(band, widths[1]))}
    present = [draw.choice(blocks(band, draw.choice(widths))[:3]) for _ in range(5)]
    places = [(draw.randrange(14), draw.randrange(14)) for _ in present]
    return band, allowed, places, present


@pytest.mark.parametrize("seed", range(24))
def test_plans_are_legal_and_the_best_that_are(tmp_path, seed):
    band, allowed, places, present = drawn(seed)
    texts = ["+".join(f"{n:02}" for n in block) for block in present]
    rows = [(*place, text) for place, text in zip(places, texts, strict=True)]
    plan = cochannel.plan(**written(tmp_path, rows, band=band), channels=allowed, _repeatable=True)
    new = tuple(covered(plan, cell) for cell in "01234")
    legal = [[b for b in blocks(band, 20 * len(old)) if allowed.issuperset(b)] for old in present]
    assert all(block in choices for block, choices in zip(new, legal, strict=True))

    pairs = itertools.combinations(range(5), 2)
    near = [(a, b) for a, b in pairs if math.dist(places[a], places[b]) <= 10]

    def score(on):
        meet = sum(on[a][0] < on[b][-1] + 4 and on[b][0] < on[a][-1] + 4 for a, b in near)
        moved = [block for block, old in zip(on, present, strict=True) if block != old]
        return meet, len(moved), sum(band == 5 and b[-1] >= 52 and b[0] <= 144 for b in moved)

    reported = plan["conflicts"], plan["changes"], len(plan.get("dfs_moves", ()))
    assert reported == score(new) == min(map(score, itertools.product(*legal)))
