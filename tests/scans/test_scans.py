"""Scans as a network, and the commands that carry out its plan."""

import contextlib
import gzip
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
    for file in list((tmp_path / "f").iterdir()):
        file.with_suffix(".txt.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    assert facts(cochannel.load_network(tmp_path / "f")) == expected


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


IWINFO_ENTRY = "Cell 01 - Address: 0A:01:02:03:04:05\nMode: Master  {}\nSignal: -60 dBm\n"
IW_ENTRY = "BSS 0a:01:02:03:04:05(on wlan0)\nfreq: {}\nsignal: -60.00 dBm\n"
IW_SIX = "Channel Width: {}\nCenter Frequency Segment 0: {}\nCenter Frequency Segment 1: {}\n"
IWINFO_SIX = "Center Frequency 1: {}\nCenter Frequency 2: {}\nChannel Width: {} MHz\n"


@pytest.mark.parametrize(
    ("entry", "block"),
    [
        (
            IWINFO_ENTRY.format("Channel: 6")
            + "Secondary Channel Offset: no secondary\nChannel Width: 40 MHz or higher\n",
            [6, 6],
        ),
        (IW_ENTRY.format(6135) + IW_SIX.format("80+80 or 160 MHz", 39, 47), [33, 61]),
        (IW_ENTRY.format(6135) + IW_SIX.format("320 MHz", 47, 31), [1, 61]),
        (IW_ENTRY.format(6135) + IW_SIX.format("320 MHz", 47, 63), [33, 93]),
        (
            IWINFO_ENTRY.format("Frequency: 6.135 GHz  Band: 6 GHz  Channel: 37")
            + IWINFO_SIX.format(39, 47, 160)
            + IWINFO_SIX.format(47, 63, 320),
            [33, 93],
        ),
    ],
)
def test_a_stranger_has_the_block_that_it_uses(read, entry, block):
    network = read(entry)
    parts = network.spectrum.parts(network.cells[1].channel)
    assert [parts[0], parts[-1]] == block


@pytest.mark.parametrize("link", [" - link ID  {} link addr {}", "link {}:\naddr {}"])
@pytest.mark.parametrize(("band", "block"), [(2.4, (6,)), (5, (36, 40, 44, 48))])
def test_each_link_of_a_multi_link_ap_is_a_radio(read, link, band, block):
    lines = ["phy#0", "Interface mld0", "addr 02:00:00:00:00:01", "type AP", "MLD with links:"]
    lines += [link.format(0, "02:00:00:00:01:01"), "channel 6 (2437 MHz), width: 20 MHz"]
    lines += [link.format(1, "02:00:00:00:02:01"), "channel 36 (5180 MHz), width: 80 MHz"]
    network = read("\n".join(lines), band=band)
    assert network.spectrum.parts(network.cells[0].channel) == block


def interface(host, name, address, mode):
    lines = [f"{name} ESSID: unknown", f"Access Point: {address}"]
    lines += [f"Mode: {mode}  Channel: 1 (2.412 GHz)", "Supports VAPs: yes  PHY name: phy1"]
    return "".join(f"{host} {line}\n" for line in lines)


def test_an_interface_that_is_down_is_passed_over(read):
    down = [interface(ap.name, "phy1-ap9", "00:00:00:00:00:00", "Master") for ap in HEARD]
    network, expected = read("".join(down) + one_text(HEARD)), read(one_text(HEARD))
    assert (facts(network), network.devices) == (facts(expected), expected.devices)


def test_a_mesh_interface_is_no_stranger_and_is_warned_of(read):
    a, b, mesh = radio(0, 1), radio(1, 1), radio(2, 1)._replace(bssids=("0a:01:02:03:04:05",))
    text = interface(a.name, "mesh0", mesh.bssids[0], "Mesh Point")
    text += interface(b.name, "sta0", a.bssids[0], "Client")
    network = read(text + one_text({a: [(b, -60)], b: [(a, -60), (mesh, -60)]}))
    assert (network.ids, network.devices[a.name].interface) == (("ap-0", "ap-1"), "wlan0")
    assert "would cut the mesh or client link of 'ap-0', 'ap-1'" in network.warnings[0]


def test_a_radio_may_number_its_bsss_in_the_third_byte(read):
    one = radio(2, 6)._replace(bssids=("a8:01:05:03:04:05", "aa:01:15:03:04:05"))
    assert len(read("\n".join(iw_scan([(one, -60)]))).fixed) == 1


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
    "\nssh: connect to\nlink 0:\n",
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
        ("ssh: connect to host ap-9 port 22: No route to host", "failed: 'ssh: connect"),
        ("ash: iwinfo: not found", "failed: 'ash: iwinfo"),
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


@pytest.mark.parametrize("last", ["last seen: 4", "HT capabilities:"])
def test_a_scan_by_iw_that_ends_within_an_entry_is_refused(read, last):
    text = "\n".join(iw_scan([(radio(2, 6, stranger=True), -60)]))
    text = text.replace("\tHT operation:", "\tHT capabilities:\n\tHT operation:")
    line = text[: text.rindex("\nBSS 0")].count("\n") + 2
    with pytest.raises(InputError, match=f"fleet.txt:{line}: .*cut off"):
        read(text[: text.rindex(last) + len(last)])


def test_entries_that_are_missing_or_have_no_channel_are_named(read):
    lines = list(iwinfo_scan([(radio(n, 6, stranger=True), -60) for n in (1, 2)], old=True))
    [warning] = read("\n".join(lines[12:])).warnings
    assert "fleet.txt:1: the scan of 'fleet' lacks the entries before this one" in warning
    network = read("\n".join(lines).replace("Channel: 6", "Channel: unknown", 2))
    assert len(network.fixed) == 1
    assert "fleet.txt:1: the scan of 'fleet' gives no channel here" in network.warnings[0]
    with pytest.raises(InputError, match="gives no channel"):
        read("\n".join(lines).replace("Channel: 6", "Channel: unknown"), band=2.4)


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


def test_a_plan_is_as_good_as_long_annealing_with_any_number_of_changes(read):
    """Many runs of annealing, written apart from the product, found no less than -74.19 dBm."""
    heard, alone = fleet(30, 6, seed=0, spacing=35), [radio(n, 6) for n in range(50, 55)]
    network = read(one_text(heard | {ap: [] for ap in alone}))
    result = cochannel.plan(network, "throughput", _repeatable=True)
    plan = {cell: channel for cell, [channel] in result["assignment"].items()}
    assert interference_dbm(heard, plan) < -74.1
    assert {plan[ap.name] for ap in alone} == {6}
    limited = cochannel.plan(network, "throughput", max_changes=15, _repeatable=True)
    [row] = (each for each in result["gain_by_changes"] if each["changes"] == 15)
    assert limited["changes"] <= 15
    assert row["interference_dbm"] < limited["interference_dbm"] + 0.1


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
            assert "do not show its standard" not in script.read_text()


def test_a_switch_that_may_turn_a_standard_off_says_so(read, tmp_path):
    text = one_text({radio(0, 1): [(radio(1, 1, stranger=True), -50)]}, "iw")
    cochannel.plan(read(text), commands="hostapd", out=tmp_path, **QUICK)
    assert "do not show its standard" in (tmp_path / "apply/ap-0.sh").read_text()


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
