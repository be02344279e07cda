"""The words by which hostapd is told to change its channel."""

from cochannel_agents.access_point.listing import STANDARDS
from cochannel_agents.core.spectrum import BASE_WIDTH, Spectrum, split

BEACONS = 5
"""So many announce a switch. With only one, clients miss it and are dropped."""


def side_of(spectrum: Spectrum, channel: int) -> int:
    """1 if its secondary 20 MHz are above its primary, -1 if below, and 0 if it has none."""
    parts = spectrum.parts(channel)
    return (-1 if parts.index(split(channel)[0]) % 2 else 1) * (len(parts) > 1)


def standard_for(spectrum: Spectrum, channel: int, has: str | None) -> str:
    """The AP's own, or the oldest that has a channel so wide. One that is not known has HT."""
    needs = {BASE_WIDTH: "NOHT", 40: "HT", 320: "EHT"}.get(spectrum.width_of(channel), "VHT")
    standard = max(has or "HT", needs, "HE" if spectrum.band == "6" else needs, key=STANDARDS.index)
    return "HT" if (standard, spectrum.band) == ("VHT", "2.4") else standard


def switch_arguments(spectrum: Spectrum, channel: int, standard: str | None) -> list[str]:
    """Of CHAN_SWITCH. A standard that is not named there is turned off."""
    words, parts = [str(BEACONS), f"{spectrum.mhz(split(channel)[0]):g}"], spectrum.parts(channel)
    if side := side_of(spectrum, channel):
        centre = (spectrum.mhz(parts[0]) + spectrum.mhz(parts[-1])) / 2
        words += [f"sec_channel_offset={side}", f"center_freq1={centre:g}"]
        words.append(f"bandwidth={spectrum.width_of(channel)}")
    lacking = {"2.4": ("VHT",), "5": (), "6": ("HT", "VHT")}[spectrum.band]
    upto = STANDARDS.index(standard_for(spectrum, channel, standard))
    return words + [each.lower() for each in STANDARDS[1 : upto + 1] if each not in lacking]
