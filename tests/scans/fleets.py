"""Invented fleets, and their scans in the forms that the tools print."""

import math
import random
from typing import NamedTuple


class Radio(NamedTuple):
    name: str
    bssids: tuple[str, ...]
    channel: int
    width: int = 20
    ssid: str = "lab"

    @property
    def mhz(self):
        return (2407 if self.channel < 15 else 5000) + 5 * self.channel

    @property
    def centre(self):
        """In channel numbers. At 2.4 GHz, 9 and above bond downwards."""
        if self.channel < 15:
            return self.channel + (self.width == 40) * (2 if self.channel < 9 else -2)
        foot, size = 149 if self.channel >= 149 else 36, self.width // 5
        return foot + (self.channel - foot) // size * size + size // 2 - 2

    @property
    def side(self):
        if self.width == 20:
            return "no secondary"
        lower = self.centre > self.channel if self.channel < 15 else self.channel % 8 in (4, 5)
        return "above" if lower else "below"


def radio(number, channel, width=20, stranger=False, **more):
    middle = f"c4:{number >> 8:02x}:{number & 255:02x}:7e"
    name = f"0a:{middle}:10" if stranger else f"ap-{number}"
    return Radio(name, (f"0a:{middle}:10", f"0e:{middle}:11"), channel, width, **more)


def fleet(aps, strangers, seed, spacing=25):
    """The APs, and for each the radios that it hears with their dBm."""
    rng, side = random.Random(seed), spacing * math.sqrt(aps)
    own = [radio(n, rng.choice([1, 6, 11])) for n in range(aps)]
    others = [radio(aps + n, rng.choice([1, 3, 6, 11]), stranger=True) for n in range(strangers)]
    at = {each: (rng.uniform(0, side), rng.uniform(0, side)) for each in own + others}

    def dbm(a, b):
        return round(-20 - 35 * math.log10(max(2, math.dist(at[a], at[b]))) + rng.gauss(0, 3))

    near = {ap: [b for b in at if b != ap and math.dist(at[ap], at[b]) < 130] for ap in own}
    levels = {ap: [(other, dbm(ap, other)) for other in near[ap]] for ap in own}
    return {ap: [(other, level) for other, level in levels[ap] if level > -89] for ap in own}


def interference_dbm(heard, plan):
    """Worked out apart from the product."""
    overlap = {0: 1, 1: 0.7, 2: 0.3, 3: 0.05}
    each = [
        10**-9.4
        + sum(
            overlap.get(abs(plan[ap.name] - plan.get(other.name, other.channel)), 0)
            * 10 ** (dbm / 10)
            for other, dbm in others
        )
        for ap, others in heard.items()
    ]
    return sum(10 * math.log10(power) for power in each) / len(each)


def iwinfo_own(ap, old=False):
    mode = "" if old else f"  HT Mode: {'HT' if ap.width < 80 else 'VHT'}{ap.width}"
    for number, bssid in enumerate(ap.bssids):
        yield f'{f"wlan0-{number}" if number else "wlan0":9} ESSID: "{ap.ssid}"'
        yield f"          Access Point: {bssid.upper()}"
        yield f"          Mode: Master  Channel: {ap.channel} ({ap.mhz / 1000:.3f} GHz){mode}"
        yield from [] if old else [f"          Center Channel 1: {ap.centre} 2: unknown"]
        yield "          Signal: unknown  Noise: -95 dBm"
        yield "          Supports VAPs: yes  PHY name: phy1"
        yield ""


def iwinfo_scan(heard, old=False):
    entries = [(other, bssid, dbm) for other, dbm in heard for bssid in other.bssids]
    yield from [] if entries else ["No scan results", ""]
    for number, (other, bssid, dbm) in enumerate(entries, 1):
        where = "" if old else f"Frequency: {other.mhz / 1000:.3f} GHz  Band: 2.4 GHz  "
        yield f"Cell {number:02} - Address: {bssid.upper()}"
        yield f'          ESSID: "{other.ssid}"'
        yield f"          Mode: Master  {where}Channel: {other.channel}"
        yield f"          Signal: {dbm} dBm  Quality: {min(70, dbm + 110)}/70"
        yield "          Encryption: none"
        if not old:
            yield "          HT Operation:"
            yield f"                    Primary Channel: {other.channel}"
            yield f"                    Secondary Channel Offset: {other.side}"
            width = "20 MHz" if other.width == 20 else "40 MHz or higher"
            yield f"                    Channel Width: {width}"
        if not old and other.width > 40:
            yield "          VHT Operation:"
            yield f"                    Center Frequency 1: {other.centre}"
            yield "                    Center Frequency 2: 0"
            yield f"                    Channel Width: {other.width} MHz"
        yield ""


def iw_own(ap):
    yield "phy#1"
    centre = ap.mhz + 5 * (ap.centre - ap.channel)
    for number, bssid in reversed(list(enumerate(ap.bssids))):
        yield f"\tInterface {f'wlan0-{number}' if number else 'wlan0'}"
        yield from (f"\t\taddr {bssid}", "\t\tssid lab", "\t\ttype AP")
        block = f"width: {ap.width} MHz, center1: {centre} MHz"
        yield f"\t\tchannel {ap.channel} ({ap.mhz} MHz), {block}"


def iw_scan(heard):
    for other, bssid, dbm in [(o, b, level) for o, level in heard for b in o.bssids]:
        yield f"BSS {bssid}(on wlan0)"
        yield from (f"\tfreq: {other.mhz}.0", f"\tsignal: {dbm:.2f} dBm", "\tlast seen: 40 ms ago")
        yield from (f"\tSSID: {other.ssid}", "\tBSS Load:", "\t\t * station count: 2")
        yield from ("\tHT operation:", f"\t\t * secondary channel offset: {other.side}")
        yield f"\t\t * STA channel width: {'20 MHz' if other.width == 20 else 'any'}"
        if other.width > 40:  # 160 MHz is told as 80, with a second segment.
            half = other._replace(width=80).centre
            yield from ("\tVHT operation:", "\t\t * channel width: 1 (80 MHz)")
            yield f"\t\t * center freq segment 1: {half}"
            yield f"\t\t * center freq segment 2: {other.centre * (other.width == 160)}"


TOOLS = {
    "iwinfo": lambda ap, heard: [*iwinfo_own(ap), *iwinfo_scan(heard)],
    "old iwinfo": lambda ap, heard: [*iwinfo_own(ap, True), *iwinfo_scan(heard, True)],
    "iw": lambda ap, heard: [*iw_own(ap), *iw_scan(heard)],
}


def one_text(heard, tool="iwinfo", prefix="{} ", stripped=False):
    """As a shell loop makes it, which also puts the prefix before each line of an SSID."""
    return "".join(
        f"{prefix.format(ap.name)}{line.strip(' ') if stripped else line}\n"
        for ap, others in heard.items()
        for line in "\n".join(TOOLS[tool](ap, others)).split("\n")
    )


def write_folder(folder, heard, tool="iwinfo"):
    folder.mkdir()
    for ap, others in heard.items():
        (folder / f"{ap.name}.txt").write_bytes("\n".join([*TOOLS[tool](ap, others), ""]).encode())
    return folder
