"""`survey`, through a real sshd, on hosts with stand-ins for the tools of an AP."""

import pytest

import cochannel
from cochannel import CochannelError, InputError
from scans.fleets import iw_own, iw_scan, iwinfo_own, iwinfo_scan, radio

PHY = """\
Wiphy phy1
 * 2412 MHz [1] (20.0 dBm)
 * 2437.0 MHz [6] (20.0 dBm)
 * 2484 MHz [14] (disabled)
 * 5180 MHz [36] (23.0 dBm)
"""
TOOL = """\
#!/bin/sh
echo "$*" >>"$HOME/asked"
case "$*" in
    *scan*) cat "$HOME/scan" || { echo "command failed: Operation not permitted" >&2; exit 9; };;
    phy) cat "$HOME/phy";;
    *) cat "$HOME/own";;
esac
"""


@pytest.fixture
def equip(lab):
    made = []

    def equip(host, tool, own, scan):
        files = {f"bin/{tool}": TOOL, "own": "\n".join(own), "phy": PHY, "asked": ""}
        for name, text in (files | ({} if scan is None else {"scan": "\n".join(scan)})).items():
            made.append(host.home / name)
            made[-1].write_text(text + "\n" * bool(text))
            made[-1].chmod(0o755)

    yield equip
    for file in made:
        file.unlink()


def test_scans_are_gathered_and_a_failure_costs_only_its_own(lab, equip, tmp_path):
    (one, two, three), config = lab
    a, b, c = radio(0, 1), radio(1, 1, ssid='"; reboot\n'), radio(2, 6)
    equip(one, "iw", iw_own(a), iw_scan([(b._replace(ssid="x"), -60), (c, -70)]))
    equip(two, "iwinfo", iwinfo_own(b), iwinfo_scan([(a, -62)]))
    equip(three, "iw", iw_own(c), None)
    said, hosts = [], [one.url, two.url, three.url, f"{one.url}:1"]
    with pytest.raises(CochannelError, match="scanning needs root") as failure:
        cochannel.survey(
            hosts, band=2.4, scans=2, out=tmp_path, ssh_config=config, _say=said.append
        )
    result = failure.value.result
    assert (list(result["files"]), list(result["failed"])) == (hosts[:2], hosts[2:])
    assert "refused" in result["failed"][hosts[3]]
    assert "only this band is scanned" in said[0]
    scan = "dev wlan0 scan freq 2412 2437 flush ap-force"
    assert (one.home / "asked").read_text().splitlines() == ["dev", "phy", scan, scan]
    assert (two.home / "asked").read_text().splitlines() == ["", "wlan0 scan", "wlan0 scan"]
    network = cochannel.load_network(tmp_path)
    cells = [(cell.id, cell.channel, cell.fixed) for cell in network.cells]
    assert sorted(cells) == sorted(
        [(one.name, 1, False), (two.name, 1, False), (c.bssids[0], 6, True)]
    )
    assert network.notes[0].startswith("4 scans by 2 APs")


def test_a_renamed_phy_is_scanned_on_its_own_frequencies(lab, equip, tmp_path):
    (one, *_), config = lab
    equip(one, "iw", iw_own(radio(0, 1)), [])
    other = "Wiphy phy1\n wiphy index: 2\n * 2462 MHz [11] (20.0 dBm)\n"
    (one.home / "phy").write_text(other + PHY.replace("phy1", "wl0\n wiphy index: 1"))
    cochannel.survey(one.url, band=2.4, out=tmp_path, ssh_config=config)
    assert "scan freq 2412 2437 flush" in (one.home / "asked").read_text()


def test_a_host_with_no_radio_in_the_band_is_named(lab, equip, tmp_path):
    (one, *_), config = lab
    equip(one, "iw", iw_own(radio(0, 1)), [])
    with pytest.raises(CochannelError, match=f"{one.url}: it has no AP that is up in the 5 GHz"):
        cochannel.survey(one.url, band=5, out=tmp_path, ssh_config=config)
    cochannel.survey(one.url, band=2.4, out=tmp_path, ssh_config=config)
    assert "heard nothing" in cochannel.info(tmp_path)["warnings"][0]


@pytest.mark.parametrize("hosts", ["ap1", "docker", "ssh://-oProxyCommand=x"])
def test_only_ssh_hosts_are_taken(hosts, tmp_path):
    with pytest.raises(InputError, match="give hosts such as ssh://"):
        cochannel.survey(hosts, band=5, out=tmp_path)
