"""The model of the air, through present plans and planners."""

import csv
import itertools
import json
import math
import random
import statistics
from collections import defaultdict
from unittest import mock

import pytest

import cochannel
from air.wlans import four_wlans
from cochannel import InputError
from cochannel.air import contention, shannon

ALONE = 30.4956
"""1,500 bytes in each 393.5 microseconds."""
RHO = 326 / 67.5
INDOORS = {"band": "5", "path_loss": "exponent:3.5", "range": 38}
SPREAD = "random:cells=10,side=100,range=35,seed=1"


def aps(folder, rows, columns="x,y,channel"):
    lines = [f"id,{columns}", *(",".join(map(str, (i, *row))) for i, row in enumerate(rows))]
    (folder / "aps.csv").write_text("\n".join(lines))
    named = {name: name for name in columns.split(",")}
    return {"network": folder / "aps.csv", "columns": named}


def present(folder, rows, columns="x,y,channel", **options):
    found = cochannel.info(**aps(folder, rows, columns), **INDOORS | options)["present"]
    return list(found["throughput_by_cell"].values())


def scattered(count, side, channels=(36,)):
    rng = random.Random(count)
    return [(rng.randrange(side), rng.randrange(side), rng.choice(channels)) for _ in range(count)]


def test_four_wlans_as_a_present_plan(tmp_path):
    network, options = four_wlans(tmp_path, ",channel=channel,power=dbm")
    found = cochannel.info(network, **options)["present"]
    assert found["throughput_mbps"] == pytest.approx(1234.53, abs=0.02)
    rates = found["throughput_by_cell"].values()
    assert found["fairness"] == pytest.approx(sum(rates) ** 2 / 4 / sum(r * r for r in rates))


@pytest.mark.parametrize("band", [{}, {"band": "2.4"}])
def test_the_defaults_may_be_stated(band):
    stated = {"throughput": "shannon", "power": 20, "noise": "-94 dBm", "client_distance": "1m"}
    plans = [
        cochannel.plan(SPREAD, "throughput", time_limit=0.2, _repeatable=True, **band, **more)
        for more in ({}, stated)
    ]
    assert plans[0]["throughput_by_cell"] == plans[1]["throughput_by_cell"]


def test_a_lone_link_follows_its_budget(tmp_path):
    snr_db = 11 - (40.05 + 20 * math.log10(5 / 2.4)) - 35 * math.log10(20) + 90
    options = {"power": 11, "noise": -90, "client_distance": 20}
    [mbps] = present(tmp_path, [(0, 0, 36)], **options)
    assert mbps == pytest.approx(20 * math.log2(1 + 10 ** (snr_db / 10)))
    # 9.05 dB is enough for 18 Mbit/s, of which the payload has 14.06.
    [mbps] = present(tmp_path, [(0, 0, 36)], throughput="csma", **options)
    assert mbps == pytest.approx(14.06, abs=0.01)


def test_large_networks_take_the_same_sums(tmp_path):
    rng = random.Random(1)
    rows = [
        (x, y, c, rng.randrange(25), x + rng.randrange(9), y)
        for x, y, c in scattered(40, 100, (1, 2, 3, 11))
    ]
    for columns in ("x,y,channel,power", "x,y,channel,power,client_x,client_y"):
        own = [row[: len(columns.split(","))] for row in rows]
        small = present(tmp_path, own, columns, band="2.4", shadowing=6)
        with mock.patch.object(shannon, "_MATRIX_CELLS", 0):
            assert present(tmp_path, own, columns, band="2.4", shadowing=6) == pytest.approx(small)


@pytest.mark.parametrize("count", [1, 2, 5, 80])
def test_cells_that_all_hear_each_other_share_equally(tmp_path, count):
    rates = present(tmp_path, scattered(count, 15), throughput="csma")
    assert rates == pytest.approx([ALONE * (1 + RHO) / (1 + count * RHO)] * count, rel=0.002)


def test_the_middle_of_three_is_starved_as_the_product_form_says(tmp_path):
    rates = present(tmp_path, [(0, 0, 36), (30, 0, 36), (60, 0, 36)], throughput="csma")
    states = 1 + 3 * RHO + RHO**2
    end, middle = (ALONE * (1 + RHO) * weight / states for weight in (1 + RHO, 1))
    assert rates == pytest.approx([end, middle, end], rel=1e-4)


def test_a_loud_cell_takes_the_air_from_one_that_it_cannot_hear(tmp_path):
    rows = [(0, 0, 36, 20), (30, 0, 36, 5)]
    loud, quiet = present(tmp_path, rows, "x,y,channel,power", throughput="csma")
    assert loud == pytest.approx(ALONE, rel=1e-4)
    assert quiet < ALONE * 0.6


def test_a_hidden_cell_lowers_the_rate_and_a_wide_channel_raises_it(tmp_path):
    rows = [(0, 0, 36, 20, 0), (45, 0, 36, 46, 0)]
    hidden, _ = present(tmp_path, rows, "x,y,channel,client_x,client_y", throughput="csma")
    assert 0 < hidden < ALONE / 4
    assert present(tmp_path, [(0, 0, "36/80")], throughput="csma") == [pytest.approx(4 * 30.49555)]


@pytest.mark.parametrize("side", [60, 110, 400])
def test_sampling_agrees_with_solving(tmp_path, side):
    rows = scattered(9, side)
    exact = present(tmp_path, rows, throughput="csma", client_distance=8)
    with mock.patch.object(contention, "MOST_STATES", 0):
        sampled = present(tmp_path, rows, throughput="csma", client_distance=8)
    assert sampled == pytest.approx(exact, abs=0.03 * ALONE)
    assert sum(sampled) == pytest.approx(sum(exact), rel=0.01)


def test_the_order_of_the_rows_changes_nothing(tmp_path):
    given = aps(tmp_path, scattered(30, 200)) | INDOORS | {"throughput": "csma", "shadowing": 8}
    first = cochannel.info(**given)["present"]["throughput_by_cell"]
    header, *rows = given["network"].read_text().splitlines()
    given["network"].write_text("\n".join([header, *reversed(rows)]))
    assert cochannel.info(**given)["present"]["throughput_by_cell"] == first


def test_shadowing_is_log_normal_and_follows_the_seed(tmp_path):
    """Pairs that are far from each other, so that each SINR shows the draw of its own pair."""
    rows = [(10**5 * (i // 2) + 10 * (i % 2), 0, 36) for i in range(800)]
    sinrs = [10 * math.log10(2 ** (r / 20) - 1) for r in present(tmp_path, rows, shadowing=6)]
    assert sinrs[::2] == pytest.approx(sinrs[1::2])
    assert statistics.fmean(sinrs) == pytest.approx(35, abs=0.8)
    assert statistics.stdev(sinrs) == pytest.approx(6, abs=0.6)
    totals = [
        cochannel.plan(SPREAD, method="dsatur", shadowing=6, seed=seed)["throughput_mbps"]
        for seed in (1, 1, 2)
    ]
    assert totals[0] == totals[1] != totals[2]


def test_each_direction_can_keep_its_signal(tmp_path):
    (signals := tmp_path / "s.csv").write_text("tx,rx,rssi\na,b,-60\nb,a,-90\nc,a,-95\n")
    options = {"channels": "1,", "objective": "interference", "band": "2.4", "throughput": "csma"}
    both = cochannel.plan(signals, **options)["throughput_by_cell"]
    assert both["a"] == both["b"] < ALONE * 0.6
    apart = cochannel.plan(signals, directed=True, out=tmp_path / "p", **options)
    assert apart["throughput_by_cell"]["a"] == pytest.approx(ALONE, rel=1e-4)
    assert apart["throughput_by_cell"]["b"] < ALONE * 0.6
    for network in (signals, tmp_path / "p/network.json"):
        assert cochannel.check(network, tmp_path / "p")["valid"]


@pytest.mark.parametrize("band", [{"channels": 2}, {"band": "2.4", "channels": "1,3"}])
def test_the_planner_finds_the_best_plan_for_these_very_radios(tmp_path, band):
    rng = random.Random(2)
    rows = [(x, y, rng.randrange(25), x + rng.randrange(9), y) for x, y, _ in scattered(6, 60)]
    options = {"range": 30, "shadowing": 6, "band": band.get("band")}
    given = aps(tmp_path, rows, "x,y,power,client_x,client_y")
    found = cochannel.plan(objective="throughput", **given, **options | band)
    assert found["optimum"]["value"] == pytest.approx(found["throughput_mbps"])
    totals = []
    for plan in itertools.product(found["settings"]["channels"], repeat=6):
        own = [(*row, channel) for row, channel in zip(rows, plan, strict=True)]
        given = aps(tmp_path, own, "x,y,power,client_x,client_y,channel")
        totals.append(cochannel.info(**given, **options)["present"]["throughput_mbps"])
    assert found["throughput_mbps"] == pytest.approx(max(totals))


def test_a_folder_keeps_its_air_and_check_finds_a_false_figure(tmp_path):
    rows = [(x, y, c, 10 + x % 9, x + 3, y) for x, y, c in scattered(8, 80, (36, 40))]
    given = aps(tmp_path, rows, "x,y,channel,power,client_x,client_y") | INDOORS
    out, options = tmp_path / "plan", {"throughput": "csma", "shadowing": 5, "noise": -90}
    result = cochannel.plan(channels="36,40,44", seed=3, out=out, **given, **options)
    assert result["gain_by_changes"][0]["fairness"] == result["present"]["fairness"]
    for network in (given["network"], out / "network.json"):
        assert cochannel.check(network, out)["problems"] == []
    loaded = cochannel.load_network(given.pop("network"), **given)
    assert cochannel.check(loaded, out)["problems"] == []
    assert cochannel.check(loaded, out, noise=-60)["problems"] != []
    result["throughput_by_cell"]["2"] += 1
    (out / "summary.json").write_text(json.dumps(result))
    assert "says that 2 is" in cochannel.check(loaded, out)["problems"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"power": 200}, "--power must be from -30 to 60 dBm, such as 20, not 200"),
        ({"power": math.nan}, "such as 20"),
        ({"power": "100mW"}, "such as 20"),
        ({"noise": 94}, "--noise must be from -174 to -30 dBm, such as -94"),
        ({"shadowing": -3}, "--shadowing must be from 0 to 40 dB, such as 6"),
        ({"client_distance": True}, "such as 5"),
        ({"throughput": "ns3"}, "shannon or csma"),
        ({"directed": True}, "--directed needs measured signals"),
        ({"throughput": "csma", "objective": "throughput"}, "no planner aims at"),
        ({"power": 3, "objective": "throughput", "method": "dsatur"}, "use --method auto"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.plan(SPREAD, **options)


@pytest.mark.parametrize("key", ["throughput", "shadowing", "client_distance"])
def test_a_bare_graph_has_no_physics(tmp_path, key):
    (graph := tmp_path / "g.edgelist").write_text("a b\n")
    with pytest.raises(InputError, match="needs the cells' positions or measured signals"):
        cochannel.plan(graph, **{key: "csma" if key == "throughput" else 4})


@pytest.mark.parametrize(
    ("row", "cause"),
    [((9, 9, "high", 1, 1), "a power must be"), ((9, 9, 20, "", 1), "column 'client_x'")],
)
def test_a_bad_value_in_a_column_is_named_with_its_line(tmp_path, row, cause):
    given = aps(tmp_path, [(0, 0, "", "", ""), row], "x,y,power,client_x,client_y")
    with pytest.raises(InputError, match=f"aps.csv:3: .*{cause}"):
        cochannel.info(**given, range=9)


@pytest.mark.parametrize(("name", "most"), [("near", 0.08), ("far", 0.17)])
def test_csma_is_near_to_ns3(shared, tmp_path, name, most):
    plans = defaultdict(list)
    with open(shared / f"reference/ns3/{name}.csv") as file:
        for row in csv.DictReader(file):
            plans[row["layout"], row["plan"]].append(row)
    columns, ours, theirs = "x,y,channel,client_x,client_y", {}, {}
    for key, rows in plans.items():
        own = [[row[column] for column in columns.split(",")] for row in rows]
        # Free space at 5.0 GHz loses 0.25 dB less in the first metre than theirs does.
        ours[key] = present(tmp_path, own, columns, throughput="csma", power=19.75)
        theirs[key] = [float(row["ns3_mbps"]) for row in rows]
    errors = [abs(a - b) for key in plans for a, b in zip(ours[key], theirs[key], strict=True)]
    assert statistics.fmean(errors) / ALONE <= most
    if name == "near":
        mean = statistics.geometric_mean
        right = [
            mean(ours[a]) > mean(ours[b])
            for a, b in itertools.permutations(plans, 2)
            if a[0] == b[0] and mean(theirs[a]) > 1.02 * mean(theirs[b])
        ]
        assert statistics.fmean(right) >= 0.88
