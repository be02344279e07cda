"""Reading an AP list: channels, floors, bands and path loss."""

import json
import math

import pytest
from typer.testing import CliRunner

import cochannel
from cochannel import InputError
from cochannel.cli.main import app
from cochannel_agents.core.spectrum import WIDTHS, Spectrum, turned
from wifi.aps import OFFICE, OFFICE_FLAGS, written


def loaded(folder, rows, **flags):
    given = written(folder, rows, **flags)
    return cochannel.load_network(given.pop("network"), **given)


@pytest.mark.parametrize(
    ("band", "texts", "channel"),
    [
        (2.4, ["6", "06", "6.0", "ch 6", "CH6", "Channel 6", "2437", "2437 MHz", "2.437"], 6),
        (2.4, ["", "auto", "AUTO"], None),
        (5, ["36", "5180", "36/20", "36 (20 MHz)"], 36),
        (5, ["36/80", "36 / 80MHz", "ch 36 (80)", "5180/80", "36 VHT80"], 80036),
        (6, ["5955", "1"], 1),
    ],
)
def test_channels_are_read_as_typed(tmp_path, band, texts, channel):
    network = loaded(tmp_path, [(0, 0, text) for text in texts], band=band, width=20)
    assert {cell.channel for cell in network.cells} == {channel}
    assert any("no present channel for 3 APs" in w for w in network.warnings) == (channel is None)


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        (("15",), {}, "not a channel of the 2.4 GHz band"),
        (("36",), {}, "--band 5"),
        (("6/80",), {}, "cannot be 80 MHz wide"),
        (("6/0",), {}, "cannot be 0 MHz wide"),
        (("3-",), {}, "cannot bond that way"),
        (("six",), {}, "is not a channel; write"),
        (("233/40",), {"band": 6}, "cannot be 40 MHz wide"),
        (("132",), {"band": 5, "width": 160}, "cannot be 160 MHz wide"),
        (("2437",), {"band": None}, "give --band"),
        (("auto", "yes"), {}, "a fixed cell needs a channel"),
        (("1", "perhaps"), {}, "yes, no or empty"),
        *((("1", "", floor), {}, "is ambiguous") for floor in ("M", "LG", "1.5", "1-2")),
        (("1", "", ""), {}, "the floor is empty"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(tmp_path, row, flags, cause):
    with pytest.raises(InputError, match=rf"aps\.csv:3: .*{cause}"):
        loaded(tmp_path, [(0, 0, "auto", "", "1")[: 2 + len(row)], (1, 1, *row)], **flags)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"band": 3}, "2.4, 5 or 6"),
        ({"width": 40}, "needs --band"),
        ({"band": 2.4, "width": 80}, "20, 40 MHz"),
        ({"band": 5, "channels": "36,38"}, "38 in --channels"),
        ({"band": 5, "channels": "36"}, "--channels 36 is a count"),
        ({"band": 2.4, "dfs": False}, "for --band 5"),
        ({"band": 5, "width": 160, "dfs": False}, "leaves none"),
        ({"band": 2.4, "overlap": "0.5,1"}, "start at 1"),
        ({"band": 2.4, "demand": 2}, "one channel"),
        ({"band": 2.4, "max_changes": 1}, "needs the present channels"),
        ({"path_loss": "hata"}, "must be exponent"),
        ({"floor_loss": 10}, "need --columns floor"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.plan("random:cells=4,range=0.5", **flags)


@pytest.mark.parametrize(
    ("texts", "floors", "doubt"),
    [
        (["B2", "b1", "G", "1st", "Floor 2", "3F", "L4"], (-2, -1, 0, 1, 2, 3, 4), False),
        (["Ground floor", "first", "-1", "2.0"], (0, 1, -1, 2), False),
        (["G", "2nd"], (0, 2), True),
        (["B1", "1"], (-1, 1), True),
    ],
)
def test_floors_are_read_as_typed(tmp_path, texts, floors, doubt):
    network = loaded(tmp_path, [(0, 0, 1, "", text) for text in texts])
    assert network.floors == floors
    assert any("is read as" in warning for warning in network.warnings) == doubt


def test_columns_count_only_if_named():
    plain = cochannel.plan(OFFICE, range=20)
    assert (plain["objective"], plain["throughput_mbps"]) == ("count", None)
    assert plain.keys().isdisjoint({"present", "changes", "widths_mhz"})
    assert plain["links"] > cochannel.info(OFFICE, **OFFICE_FLAGS)["links"]


def test_bonded_channels_have_the_centres_that_hostapd_knows():
    def centres(band, width):
        spectrum = Spectrum(band, width)
        every = [channel for n in spectrum.numbers for channel in (n, turned(n, width))]
        blocks = set(filter(None, map(spectrum.parts, every)))
        return sorted(sum(block) / len(block) for block in blocks)

    assert centres("2.4", 40) == list(range(3, 12))
    assert centres("5", 40) == [38, 46, 54, 62, *range(102, 143, 8), 151, 159, 167, 175]
    assert centres("5", 80) == [42, 58, 106, 122, 138, 155, 171]
    assert centres("5", 160) == [50, 114, 163]
    assert centres("6", 20) == [1, 2, *range(5, 234, 4)]
    assert centres("6", 40) == list(range(3, 228, 8))
    assert centres("6", 80) == list(range(7, 216, 16))
    assert centres("6", 160) == list(range(15, 208, 32))
    assert centres("6", 320) == [31, 63, 95, 127, 159, 191]
    assert (Spectrum("2.4").mhz(14), Spectrum("6").mhz(2)) == (2484, 5935)


@pytest.mark.parametrize("band", ["2.4", "5"])
def test_channels_conflict_if_their_centres_are_closer_than_their_width(band):
    spectrum = Spectrum(band)
    every = [spectrum.channel(n, width) for n in spectrum.numbers for width in WIDTHS[band]]
    every += [turned(n, 40) for n in spectrum.numbers]
    centres = {c: sum(map(spectrum.mhz, p)) / len(p) for c in every if (p := spectrum.parts(c))}
    for a in centres:
        for b in centres:
            mean = (spectrum.width_of(a) + spectrum.width_of(b)) / 2
            assert spectrum.conflict(a, b) == (abs(centres[a] - centres[b]) < mean)
            assert spectrum.conflict(a, b) == (spectrum.overlap(a, b) > 0)


@pytest.mark.parametrize(
    ("model", "band", "metres", "floors", "loss"),
    [
        ("tgax", 2.4, 10, 0, 60.05),
        ("tgax", 2.4, 100, 0, 95.05),
        ("tgax", 5, 0.5, 0, 46.43),  # 40.05 + 6.375
        ("tgax:home", 2.4, 50, 0, 89.03),  # 40.05 + 13.98 + 35
        ("tgax:home", 2.4, 4, 1, 72.33),  # 5 m: 40.05 + 13.98 + 18.3
        ("tgax", 2.4, 8, 2, 93.57),  # 10 m: 60.05 + 18.3 * 1.832
        ("itu", 2.4, 10, 0, 69.60),  # 67.60 + 30 - 28
        ("itu:home", 2.4, 100, 0, 95.60),
        ("itu", 2.4, 4, 1, 74.57),  # 67.60 + 20.97 + 14 - 28
        ("itu", 5, 8, 2, 108.98),  # 73.98 + 31 + 32 - 28
        ("exponent:3", 2.4, 8, 2, 58),
    ],
)
def test_path_loss_is_as_worked_from_the_formulas(tmp_path, model, band, metres, floors, loss):
    rows = [(0, 0, "", "", 0), (metres, 0, "", "", floors)]
    network = loaded(tmp_path, rows, band=band, path_loss=model, range=math.inf)
    assert -10 * math.log10(network.gain(0, 1)) == pytest.approx(loss, abs=0.01)


def test_throughput_is_as_worked_by_hand(tmp_path):
    """The client gets -20.05 dBm. The other AP gives 0.3 of -75.05 dBm, and the noise is -94."""
    given = written(tmp_path, [(0, 0, 1), (100, 0, 3)], path_loss="tgax")
    ratio = 10**-2.005 / (0.3 * 10**-7.505 + 10**-9.4)
    worst = cochannel.info(**given)["present"]["worst_throughput_mbps"]
    assert worst == pytest.approx(20 * math.log2(1 + ratio))
    assert cochannel.info(**given, overlap="1,0.85,0.55")["present"]["throughput_mbps"] < 2 * worst


def test_adjacent_channels_carry_much_less_than_1_6_and_11(tmp_path):
    def present(*channels):
        rows = [(3 * i, 0, channel) for i, channel in enumerate(channels)]
        return cochannel.info(**written(tmp_path, rows))["present"]

    crowded, apart = present(1, 2, 3), present(1, 6, 11)
    assert (crowded["conflicts"], apart["conflicts"]) == (3, 0)
    assert crowded["throughput_mbps"] < apart["throughput_mbps"] / 4


def test_floors_and_signals_decide_who_is_linked(tmp_path):
    """Under itu, the 78.6 dB of 20 m reach 6.8 m through a floor. 102 dB reach 120.2 m."""
    rows = [(0, 0, 1, "", 0), (6, 0, 1, "", 1), (-7, 0, 1, "", 1), (0, 0, 1, "", 2)]
    links = loaded(tmp_path, rows, path_loss="itu", range=20).links
    assert links == ((0, 1), (1, 2), (1, 3))
    rows, flags = [(0, 0, 1), (120, 0, 1), (241, 0, 1)], {"path_loss": "itu", "range": None}
    assert loaded(tmp_path, rows, **flags).links == ((0, 1),)
    assert loaded(tmp_path, rows, min_signal=-70, **flags).links == ()


def own(folder, body, head="distance_m, floors, frequency_mhz"):
    (folder / "walls.py").write_text(f"from math import *\ndef loss({head}):\n    return {body}\n")
    return f"{folder / 'walls.py'}:loss"


def test_a_function_of_ones_own_is_followed_and_stored(tmp_path):
    body = "frequency_mhz / 60 + 20 * log10(distance_m) + 5 * (distance_m // 7) + 9 * floors"
    rows = [(0, 0, 1, "", 0), (6.999, 0, 1, "", 0), (7.001, 0, 1, "", 0), (4, 0, 6, "", 1)]
    given = written(tmp_path, rows, path_loss=own(tmp_path, body), range=30)
    network = loaded(tmp_path, rows, path_loss=given["path_loss"], range=30)
    losses = [-10 * math.log10(network.gain(0, other)) for other in (1, 2, 3)]
    assert losses == pytest.approx([56.901, 61.903, 62.979], abs=0.002)
    cochannel.plan(**given, out=tmp_path / "plan")
    assert cochannel.check(result=tmp_path / "plan", **given)["valid"]
    (tmp_path / "walls.py").write_text("raise SystemExit")
    assert cochannel.check(tmp_path / "plan/network.json", tmp_path / "plan")["valid"]
    with pytest.raises(InputError, match="never run on a file's word"):
        cochannel.check(given["network"], tmp_path / "plan")


@pytest.mark.parametrize(
    ("body", "head", "cause"),
    [
        ("1 / 0", "d, floors", r"walls\.py:3: loss at 1 m raised ZeroDivisionError"),
        ("d**-2", "d, floors", "never falls"),
        ("nan", "d, floors", "not a loss"),
        ("40", "d, walls", "nothing is known for 'walls'"),
        ("40", "d", "takes no floors"),
        ("40 +", "d", r"walls\.py:3: .*SyntaxError"),
    ],
)
def test_a_bad_function_is_refused(tmp_path, body, head, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, [(0, 0, 1, "", 0), (0, 0, 1, "", 1)], path_loss=own(tmp_path, body, head))


def test_each_column_may_have_a_flag_of_its_own():
    flags = [f"--columns={each}" for each in OFFICE_FLAGS["columns"].split(",")]
    found = CliRunner().invoke(
        app, ["info", str(OFFICE), "--band=2.4", "--path-loss=itu", "--range=20", *flags, "--json"]
    )
    assert json.loads(found.stdout)["present"] == cochannel.info(OFFICE, **OFFICE_FLAGS)["present"]
