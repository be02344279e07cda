"""Scans as a network, and the commands that carry out its plan."""

import contextlib
import json
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cochannel
from cochannel import InputError
from scans.fleets import (
    TOOLS,
    fleet,
    interference_dbm,
    iw_scan,
    iwinfo_scan,
    one_text,
    radio,
    write_folder,
)

HEARD = fleet(8, 3, seed=1)
QUICK = {"time_limit": 0.5, "_repeatable": True}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("scans") / "fleet.txt"

    def read(text, encoding="utf-8", **options):
        file.write_bytes(text.encode(encoding))
        return cochannel.load_network(file, **options)

    return read


def facts(network):
    ids = network.ids
    cells = {(cell.id, cell.channel, cell.fixed) for cell in network.cells}
    return cells, {(ids[a], ids[b]): gain for (a, b), gain in network.ways.items()}


def test_the_present_plan_has_the_interference_that_the_aps_heard(read):
    network = read(one_text(HEARD))
    present = {ap.name: ap.channel for ap in HEARD}
    assert {c.id: c.channel for c in network.cells if not c.fixed} == present
    assert network.fixed == {o.name for own in HEARD.values() for o, _ in own} - present.keys()
    found = cochannel.info(network)["present"]["interference_dbm"]
    assert found == pytest.approx(interference_dbm(HEARD, present))


def test_the_notes_tell_what_was_measured_from_what_is_assumed(read):
    network = read(one_text(HEARD))
    ways = {(other.name, ap.name) for ap, heard in HEARD.items() for other, _ in heard}
    both = sum((b, a) in ways for a, b in ways) // 2
    strange = sum(a in network.fixed for a, _ in ways)
    notes = "\n".join(network.notes)
    assert f"for {both} pairs measured each way" in notes
    assert f"for {strange} pairs with a stranger, both are taken to hear alike" in notes


@pytest.mark.parametrize("tool", TOOLS)
def test_every_form_gives_the_same_network(read, tmp_path, tool):
    expected, text = facts(read(one_text(HEARD))), one_text(HEARD, tool)
    texts = [
        one_text(HEARD, tool, "{},2.4g: ", stripped=True),
        one_text(HEARD, tool, "  {}:\t"),
        one_text(HEARD, tool, "{}:"),
        "$ for ap in $APS; do ssh $ap scan; done\n" + text.replace("\t", "    ") + "$ exit",
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text + text,
    ]
    assert [facts(read(each)) == expected for each in texts] == [True] * len(texts)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert facts(read(text.replace("lab", "café"), encoding)) == expected
    assert facts(cochannel.load_network(write_folder(tmp_path / "f", HEARD, tool))) == expected


@pytest.mark.parametrize("tool", ["iwinfo", "iw"])
@pytest.mark.parametrize(
    ("band", "channel", "width", "block"),
    [
        ("2.4", 9, 40, [5, 9]),
        ("2.4", 6, 40, [6, 10]),
        ("5", 44, 80, [36, 48]),
        ("5", 56, 160, [36, 64]),
    ],
)
def test_widths_are_read_for_aps_and_strangers(read, tool, band, channel, width, block):
    own, stranger = radio(1, channel, width), radio(2, channel, width, stranger=True)
    network = read(one_text({own: [(stranger, -60)]}, tool))
    assert network.spectrum[:2] == (band, width)
    for cell in network.cells:
        parts = network.spectrum.parts(cell.channel)
        assert [parts[0], parts[-1]] == block


@pytest.mark.parametrize("scan", [iwinfo_scan, iw_scan])
def test_repeated_scans_count_by_their_median(read, scan):
    stranger = radio(2, 6, stranger=True)
    lines = [line for dbm in (-60, -90, -64) for line in scan([(stranger, dbm)])]
    network = read("\n".join(lines))
    assert [(cell.id, cell.channel) for cell in network.cells] == [
        ("fleet", None),
        (stranger.name, 6),
    ]
    assert network.gains_of[0] == {1: pytest.approx(10**-8.4)}


def test_like_addresses_that_are_heard_apart_are_two_radios(read):
    one = radio(2, 6, stranger=True)
    heard = [
        (one._replace(bssids=(bssid,)), dbm)
        for bssid, dbm in zip(one.bssids, (-50, -75), strict=True)
    ]
    assert len(read("\n".join(iw_scan(heard))).fixed) == 2


def test_a_band_is_picked_from_scans_of_two(read):
    five = {ap._replace(channel=36, bssids=(f"02{ap.bssids[0][2:]}",)): [] for ap in HEARD}
    text = one_text(HEARD, prefix="{},2.4g: ") + one_text(five, prefix="{},5g: ")
    text += "ap-0,5g: Scanning not possible\n"
    with pytest.raises(InputError, match=r"are of 2\.4, 5 GHz; choose with --band"):
        read(text)
    network = read(text, band=2.4)
    assert facts(network) == facts(read(one_text(HEARD)))
    assert not [each for each in network.warnings if "failed" in each]


TRICKS = [
    'x"\nMode: Master  Channel: 1\n',
    '"\nMode: \nSignal: -10 dBm\n',
    "\nScanning not possible\n",
    "\rap-1 Scanning not possible\r",
    '"\nMode:\nw ESSID: "',
    "\nCell 01 - Address:\n",
    "\nBSS 0a:0a:0a:0a:0a:0a\n",
    "=cmd|' /C x'!A0<script>\x1b\0",
]


@settings(max_examples=60)
@given(st.one_of(st.sampled_from(TRICKS), st.text('"\n\r Mode:Cel1', max_size=32)))
def test_an_ssid_alters_nothing(read, ssid):
    ap, other, stranger = radio(0, 1), radio(1, 6), radio(2, 11, stranger=True)

    def heard(name):
        odd = stranger._replace(ssid=name)
        return {ap: [(odd, -70), (other, -60)], other: [(ap, -61), (odd, -50)]}

    expected = facts(read(one_text(heard("lab"))))
    for stripped in (False, True):
        network = read(one_text(heard(ssid), stripped=stripped))
        assert (facts(network), network.warnings) == (expected, ())


def test_the_trickiest_ssids_alter_nothing_in_a_folder(tmp_path):
    others = [(radio(n + 2, 6, stranger=True, ssid=ssid), -60) for n, ssid in enumerate(TRICKS)]
    network = cochannel.load_network(write_folder(tmp_path / "f", {radio(0, 1): others}))
    assert ({c.channel for c in network.cells if c.fixed}, network.warnings) == ({6}, ())
    assert network.gains_of[0] == dict.fromkeys(range(1, len(TRICKS) + 1), pytest.approx(1e-8))


@pytest.mark.parametrize(
    "forged",
    [
        "Interface a0\naddr 0a:0a:0a:0a:0a:0a\ntype AP\nchannel 11 (2462 MHz)",
        "BSS 0a:0a:0a:0a:0a:0a(on wlan0)\nfreq: 2412",
        "Cell 01 - Address: 0A:0A:0A:0A:0A:0A\nChannel: 1\nSignal: -9 dBm",
        "command failed",
        "No scan results",
    ],
)
def test_a_text_in_a_wps_element_alters_nothing(read, forged):
    others = [(radio(n, 6, stranger=True), -60 - n) for n in (1, 2, 3)]
    plain = one_text({radio(0, 1): others}, "iw", prefix="")

    def with_wps(name):
        element = f"\tWPS:\t * Version: 1.0\n\t\t * Device name: {name}\nBSS "
        return read(plain.replace("\nBSS ", f"\n{element}").replace(element, "BSS ", 1))

    network, expected = with_wps(f"x\n{forged}"), with_wps("x")
    assert len(expected.cells) == 4
    assert (facts(network), network.devices) == (facts(expected), expected.devices)
    assert network.warnings == ()


@settings(max_examples=150)
@given(st.sampled_from(list(TOOLS)), st.data())
def test_damage_never_crashes_the_reader(read, tool, data):
    lines = one_text(fleet(2, 1, seed=0, spacing=9), tool).split("\n")
    for _ in range(data.draw(st.integers(1, 4))):
        at, to = (data.draw(st.integers(0, len(lines) - 1)) for _ in range(2))
        cut, junk = data.draw(st.integers(0, 60)), data.draw(st.text('0159-:. x"(', max_size=4))
        lines[at] = lines[to][:cut] + junk + lines[to][cut + data.draw(st.sampled_from([1, 99])) :]
    with contextlib.suppress(InputError):
        assert cochannel.info(read("\n".join(lines)))["cells"] > 0


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("Scanning not possible", "failed: 'Scanning not possible'"),
        ("command failed: Device or resource busy (-16)", "failed: 'command failed"),
        ("Cell 01 - Address: 0A:C4", "cut off"),
        ("BSS 0a:c4:00:00:7e:10(on wlan0)\nap-9 freq: 2412\nap-9 signal: -6", "cut off"),
    ],
)
def test_a_failed_scan_is_named_with_its_host_and_line(read, ending, cause):
    text = one_text({radio(0, 1): [(radio(5, 6, stranger=True), -70)]})
    line = text.count("\n") + 1
    with pytest.raises(InputError, match=f"fleet.txt:{line}: the scan of 'ap-9' .*{cause}"):
        read(f"{text}ap-9 {ending}")
    again = read(f"{text}ap-0 phy#1\nap-9 {ending}".replace("ap-9", "ap-0"))
    assert any(f"fleet.txt:{line + 1}: the scan of 'ap-0'" in each for each in again.warnings)


def test_an_empty_scan_is_believed_only_of_an_ap_that_nobody_hears(read):
    a, b, c = (radio(n, 1) for n in range(3))
    network = read(one_text({a: [(b, -60)], b: [(a, -60)], c: []}))
    assert "'ap-2' heard nothing" in network.warnings[0]
    assert network.warnings[1] == "nobody hears 1 AP: 'ap-2'"
    with pytest.raises(InputError, match="'ap-1' heard nothing, though others hear it"):
        read(one_text({a: [(b, -60)], b: []}))
    assert cochannel.plan(read(one_text({a: []})))["interference_dbm"] == -94


def test_an_empty_file_in_a_folder_is_no_quiet_place(tmp_path):
    (write_folder(tmp_path / "f", HEARD) / "ap-3.txt").write_text("ssh: connection refused\n")
    with pytest.raises(InputError, match=r"ap-3\.txt:1: .*its scan may have failed"):
        cochannel.info(tmp_path / "f")


def test_a_plan_lowers_the_interference_and_its_folder_holds_up(tmp_path):
    scans, out = write_folder(tmp_path / "f", HEARD, "iw"), tmp_path / "plan"
    result = cochannel.plan(scans, "throughput", band=2.4, out=out, **QUICK)
    plan = {cell: channel for cell, [channel] in result["assignment"].items()}
    assert result["interference_dbm"] == pytest.approx(interference_dbm(HEARD, plan))
    steps = [each["interference_dbm"] for each in result["gain_by_changes"]]
    assert steps[0] == result["present"]["interference_dbm"] > steps[1] > steps[-1]
    for network in (scans, out / "network.json"):
        assert cochannel.check(network, out)["problems"] == []
    cochannel.report(out)
    assert (
        f"{steps[0]:.1f} \N{RIGHTWARDS ARROW} {steps[-1]:.1f}" in (out / "report.html").read_text()
    )
    (out / "summary.json").write_text(json.dumps(result | {"interference_dbm": -90}))
    assert "interference_dbm is -90" in cochannel.check(scans, out)["problems"][0]


def test_protocols_run_on_scans(read):
    result = cochannel.run(read(one_text(HEARD)), "mif-local", virtual=True, time_limit=0.1)
    assert result["interference_dbm"] < result["present"]["interference_dbm"]


def executed(script, answer="OK"):
    """What it would run, with stand-ins for the tools."""
    tools = "".join(
        f'{t}() {{ echo "{t} $*" >&2; echo {answer}; }}\n' for t in ("uci", "wifi", "hostapd_cli")
    )
    done = subprocess.run(["sh"], input=tools + script.read_text(), capture_output=True, text=True)
    return done.returncode, done.stderr.splitlines()


@pytest.mark.parametrize(
    ("tool", "channel", "width", "options", "there", "back"),
    [
        ("hostapd", 1, 20, {"channels": "1,6"}, ["5 2437 ht"], ["5 2412 ht"]),
        (
            *("hostapd", 40, 80, {"channels": "36,149"}),
            ["5 5745 sec_channel_offset=1 center_freq1=5775 bandwidth=80 ht vht"],
            ["5 5200 sec_channel_offset=-1 center_freq1=5210 bandwidth=80 ht vht"],
        ),
        ("uci", 1, 20, {"channels": "1,6"}, ["channel=6"], ["channel=1"]),
        (
            *("uci", 9, 40, {"channels": "1,", "width": 20}),
            *(["channel=1", "htmode=HT20"], ["channel=9", "htmode=HT40-"]),
        ),
    ],
)
def test_commands_make_a_change_and_undo_it(
    read, tmp_path, tool, channel, width, options, there, back
):
    own = radio(0, channel, width)._replace(name="../ap;$(x)")
    text = one_text({own: [(radio(1, channel, width, stranger=True), -50)]})
    network = read(text, band=2.4 if channel < 15 else 5, width=options.get("width"))
    cochannel.plan(network, channels=options["channels"], commands=tool, out=tmp_path, **QUICK)
    for folder, expected in (("apply", there), ("undo", back)):
        [script] = (tmp_path / folder).iterdir()
        if tool == "uci":
            lines = [f"uci set wireless.radio1.{each}" for each in expected]
            assert executed(script) == (0, [*lines, "uci commit wireless", "wifi reload"])
        else:
            assert executed(script) == (0, [f"hostapd_cli -i wlan0 chan_switch {expected[0]}"])
            assert executed(script, "FAIL")[0] == 1


def test_commands_need_a_folder_and_the_aps_interfaces(read, tmp_path):
    with pytest.raises(InputError, match="give --out"):
        cochannel.plan(read(one_text(HEARD)), commands="uci")
    bare = read("\n".join(iw_scan([(radio(2, 6, stranger=True), -60)])))
    with pytest.raises(InputError, match="needs each AP's interface"):
        cochannel.plan(bare, commands="hostapd", out=tmp_path)


def test_the_expo_fleet(shared):
    file = shared / "data/scans/fleet-iwinfo.txt"
    result = cochannel.plan(file, "throughput", band=2.4, _repeatable=True)
    assert (result["cells"], result["fixed"]["cells"]) == (75, 15)
    assert result["present"]["interference_dbm"] == pytest.approx(-63.9, abs=0.05)
    assert result["interference_dbm"] <= -70.4


def test_real_output_of_iw(shared, read):
    folder = shared / "data/scans"
    stale = cochannel.load_network(folder / "iw-scan-stale-after-csa.txt")
    assert [cell.channel for cell in stale.cells] == [None, 1, 11, 11, 1, 1]
    network = read((folder / "iw-dev-5.txt").read_text() + (folder / "iw-scan-5.txt").read_text())
    blocks = [network.spectrum.parts(cell.channel) for cell in network.cells]
    assert blocks == [(52, 56, 60, 64), (149, 153), (44,), (36, 40, 44, 48)]
