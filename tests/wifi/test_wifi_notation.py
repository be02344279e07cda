"""Widths, bands and bonded channels, as lists from controllers and surveys state them."""

import csv
import json

import pytest

import cochannel
from cochannel import InputError


def listed(folder, header, *rows, name="aps.csv"):
    """APs a metre apart, which all hear each other. The ids are a, b, c and so on."""
    with open(folder / name, "w", newline="", encoding="utf-8") as file:
        lines = [[chr(97 + i), i, 0, *row] for i, row in enumerate(rows)]
        csv.writer(file).writerows([["Name", "X", "Y", *header], *lines])
    return {"network": folder / name, "range": 30, "columns": {"channel": "Ch"}}


def read_as(folder, band, *row):
    """The primary, the extent and the warnings of a fixed AP with this channel and any width."""
    given = listed(folder, ["Ours", "Ch", "Wide"], ["yes", *row, ""][:3])
    given["columns"] |= {"fixed": "Ours", "width": "Wide"}
    plan = cochannel.plan(**given, band=band)
    (number,) = plan["assignment"]["a"]
    return number, *plan["blocks"].get("a", [number, number]), *plan["warnings"]


@pytest.mark.parametrize(
    ("band", "texts", "expected"),
    [
        (5, ["104E", "104e", "(104,100,108,112)", "5g-104-5520-80", "104/80-"], (104, 100, 112)),
        (5, ["108S", "108 HE160"], (108, 100, 128)),
        (5, ["(149,153)", "(149, 153)*", "149,+1", "149+", "149l", "149+153"], (149, 149, 153)),
        (5, ["(153,149)", "153,-1", "153u", "153 HT40-"], (153, 149, 153)),
        (5, ["44 (5220 MHz)", "44 (5.220 GHz)", "5g-44-5220-20", "44*", "(44)"], (44, 44, 44)),
        (5, ["177", "5885"], (177, 177, 177)),
        (5, ["169/80"], (169, 165, 177)),
        (2.4, ["14", "2484"], (14, 14, 14)),
        (2.4, ["7-", "7 HT40-", "7/40-", "7,-1", "(7,3)", "7\N{MINUS SIGN}"], (7, 3, 7)),
        (2.4, ["7+", "7 HT40+", "(7,11)"], (7, 7, 11)),
        (2.4, ["11/40", "11-"], (11, 7, 11)),
        (6, ["101/320-1"], (101, 65, 125)),
        (6, ["101/320-2", "101 EHT320-2"], (101, 97, 157)),
        (6, ["213/320", "213/320-2"], (213, 161, 221)),
        (6, ["2", "5935"], (2, 2, 2)),
    ],
)
def test_a_channel_is_read_as_controllers_write_it(tmp_path, band, texts, expected):
    assert {text: read_as(tmp_path, band, text) for text in texts} == dict.fromkeys(texts, expected)


@pytest.mark.parametrize(
    ("band", "row", "expected"),
    [
        *((5, ("56", wide), (56, 52, 64)) for wide in ("80", "80.0", "80 MHz", "VHT80", "HE80")),
        *((5, ("56", wide), (56, 56, 56)) for wide in ("", "auto", "HT20", "NOHT")),
        (5, ("56/40", "40"), (56, 52, 56)),
        (2.4, ("8", "HT40-"), (8, 4, 8)),
        (2.4, ("8-", "40"), (8, 4, 8)),
        (6, ("101", "320-2"), (101, 97, 157)),
    ],
)
def test_a_width_column_is_read(tmp_path, band, row, expected):
    assert read_as(tmp_path, band, *row) == expected


@pytest.mark.parametrize(
    ("band", "row", "cause"),
    [
        (5, ("(36,44)",), "do not make up one bonded channel"),
        (5, ("36,-1",), "cannot bond that way: at 40 MHz it covers 36 to 40"),
        (6, ("5/320-2",), "cannot bond that way"),
        (6, ("37 (5180 MHz)",), "not a channel of the 6 GHz band"),
        (2.4, ("14/40",), "cannot be 40 MHz wide"),
        (2.4, ("44",), "--band 5.*--columns band=NAME"),
        (5, ("36/40", "80"), "differ"),
        (5, ("36", "80+80"), "is not a width"),
        (5, ("36", "30"), "cannot be 30 MHz wide"),
    ],
)
def test_an_impossible_channel_is_refused_with_its_line(tmp_path, band, row, cause):
    with pytest.raises(InputError, match=rf"aps\.csv:2: .*{cause}"):
        read_as(tmp_path, band, *row)


@pytest.mark.parametrize(
    ("band", "other", "bare", "first", "second"),
    [
        (2.4, "1/40", "8/40", "8/40+", "8/40-"),
        (6, "133/320-1", "101/320", "101/320-1", "101/320-2"),
    ],
)
def test_a_primary_of_two_blocks_gets_a_warning_unless_it_says_which(
    tmp_path, band, other, bare, first, second
):
    def found(text):
        info = cochannel.info(**listed(tmp_path, ["Ch"], [other], [text]), band=band)
        return info["present"]["conflicts"], info["warnings"]

    conflicts, (warning,) = found(bare)
    assert "(line 3)" in warning and first in warning and second in warning
    assert (found(first), found(second)) == ((conflicts, []), (1, []))


def test_channel_14_lies_apart_from_the_others(tmp_path):
    given = listed(tmp_path, ["Ch"], [11], [14])
    assert cochannel.info(**given, band=2.4)["present"]["conflicts"] == 0


def test_a_row_with_no_channel_gets_a_warning(tmp_path):
    given = listed(tmp_path, ["Ch", "Type"], [11, "WIFI"], [0, "BLE"], ["N/A", "WIFI"])
    info = cochannel.info(**given, band=2.4)
    assert (info["cells"], info["present"]["without_channel"]) == (3, 2)
    assert "2 APs (lines 3, 4)" in info["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "value", "role"),
    [
        *((name, "40", "width") for name in ("Width (MHz)", "chanWidth", "Bandwidth", "BW")),
        *((name, "5", "band") for name in ("Band", "radio_band", "Frequency")),
        ("htmode", "auto", "width"),
        ("Mode", "VHT80", "width"),
        ("Radio", "5 GHz", "band"),
    ],
)
def test_a_column_like_a_width_or_a_band_is_never_passed_over(tmp_path, heading, value, role):
    given = listed(tmp_path, ["Ch", heading, "Broadband"], [100, value, "yes"])
    (warning,) = cochannel.info(**given, band=5)["warnings"]
    assert f"{heading!r} looks like a {role}" in warning
    for name in (heading, ""):
        named = given | {"columns": given["columns"] | {role: name}}
        assert cochannel.info(**named, band=5)["warnings"] == []
    plain = cochannel.info(given["network"], range=30)
    assert plain["warnings"] == [] and any("looks like" in note for note in plain["notes"])


def test_a_width_column_makes_channels_overlap(tmp_path):
    given = listed(tmp_path, ["Ch", "Width"], [149, 80], [153, 20], [161, 40], [165, 20])
    assert cochannel.info(**given, band=5)["present"]["conflicts"] == 0
    given["columns"]["width"] = "Width"
    assert cochannel.info(**given, band=5)["present"]["conflicts"] == 2


@pytest.mark.parametrize(
    "names",
    [("2.4 GHz", "5 GHz", "6 GHz"), ("2,4", "5", "6E"), ("ng", "na", "6e"), (2452, 5180, 5995)],
)
def test_a_band_column_picks_the_rows_of_the_band(tmp_path, names):
    rows = [
        f'{ap},{x},0,"{name}",{channel}'
        for ap, x, channels in (("east", 0, (9, 36, 9)), ("west", 4, (11, 40, 13)))
        for name, channel in zip(names, channels, strict=True)
    ]
    (tmp_path / "aps.csv").write_text("\n".join(["id,x,y,radio,ch", *rows]))
    given = {"network": tmp_path / "aps.csv", "range": 30, "columns": "channel=ch,band=radio"}
    found = [cochannel.info(**given, band=band) for band in (2.4, 5, 6)]
    assert [(each["cells"], each["present"]["conflicts"]) for each in found] == [
        (2, 1),
        (2, 0),
        (2, 0),
    ]
    cochannel.plan(**given, band=6, out=tmp_path / "plan")
    assert cochannel.check(given["network"], tmp_path / "plan")["valid"]


@pytest.mark.parametrize(
    ("value", "band", "cause"),
    [("5", None, "needs --band"), ("dual", 5, ":2: 'dual' is not a band"), ("5", 6, "no row of")],
)
def test_a_band_column_that_picks_nothing_is_refused(tmp_path, value, band, cause):
    given = listed(tmp_path, ["Band"], [value]) | {"columns": "band=Band"}
    with pytest.raises(InputError, match=cause):
        cochannel.info(**given, band=band)


def test_signal_lists_and_graphs_have_bands_too(tmp_path):
    signals, graph = tmp_path / "survey.csv", tmp_path / "aps.json"
    signals.write_text("tx,rx,rssi,band\np,q,-60,5\nq,p,-61,5\np,r,-70,2.4\nr,p,-70,2.4\n")
    with pytest.raises(InputError, match=r"several bands.*--columns band=band"):
        cochannel.info(signals, band=5)
    assert cochannel.info(signals, band=5, columns="band=band")["links"] == 1
    nodes = [{"id": "p", "ch": 36, "bw": 80, "band": 5}, {"id": "q", "ch": 44, "band": 5}]
    graph.write_text(json.dumps({"nodes": nodes, "links": [{"source": "p", "target": "q"}]}))
    assert len(cochannel.info(graph, band=5, columns="channel=ch")["warnings"]) == 2
    found = cochannel.info(graph, band=5, columns="channel=ch,width=bw,band=band")
    assert (found["present"]["conflicts"], found["warnings"]) == (1, [])
    with pytest.raises(InputError, match="keep a graph for each band"):
        cochannel.info(graph, band=6, columns="band=band")


def test_plan_and_info_always_have_warnings():
    for function in (cochannel.plan, cochannel.info):
        assert function("line:cells=2")["warnings"] == []
