"""What `iw` and `iwinfo` print of a host's own interfaces, and of the BSSs that a scan found.

Indents mean nothing here, since pasting and shell loops lose them. SSIDs are never read.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

_MAC = r"(?P<mac>[0-9A-Fa-f]{2}(?::[0-9A-Fa-f]{2}){5})"
FAILED = r"Scanning not possible|No such wireless|command failed|scan aborted|Failed to get scan"
EMPTY = "No scan results"
_NOT_RUN = r"ssh: (?:connect to|Could not resolve)|\S*sh: .*not found"
_STARTS = re.compile(
    rf"(?P<cell>Cell (?P<number>[0-9]{{1,6}})\b)(?: +- +Address: +{_MAC})?"
    rf"|(?P<bss>BSS [0-9A-Fa-f]{{2}}:)|(?P<failed>{FAILED}|{_NOT_RUN})|(?P<empty>{EMPTY})"
    r"|(?P<described>[^\s:]+) +ESSID:|Interface +(?P<interface>\S+)$|phy#(?P<phy>[0-9]+)$"
    r"|(?P<link>- link ID [0-9]+ link|link [0-9]+:$)"
)
_BSS = re.compile(rf"BSS {_MAC}(?: ?\(on (?P<on>[^\s)]+)\))?")
_FACTS = {
    "bssid": rf"(?:Access Point:|(?:- link ID [0-9]+ link )?addr) +{_MAC}",
    "role": r"(?:Mode: *|type +)(\S+)",
    "number": r"(?:Mode:.* )?[Cc]hannel(?:: *| )([0-9]{1,3}|unknown)(?: |$)",
    "mhz": r"(?:freq: *|channel [0-9]+ \()([0-9]{3,5})(?:\.[0-9])?(?: MHz|$)",
    "ghz": r"(?:(?:Mode:.*)?(?:Frequency: *|\())([0-9]{1,2}\.[0-9]{1,3}) GHz",
    "signal": r"(?:[Ss]ignal: *|Quality.*Signal level=)"
    r"(-?[0-9]{1,3}(?:\.[0-9]+)?(?= dBm)|unknown|[0-9]+/)",
    "age": r"last seen: ([0-9]{1,12}) ms ago",
    "htmode": r"(?:Mode:.*)?HT Mode: *(NOHT|(?:V?HT|HE|EHT)[0-9]{2,3})",
    "side": r"(?i:(?:\* )?secondary channel offset: *)(above|below)",
    "centre": r"Center Channel 1: *([0-9]{1,3})",
    "centre_mhz": r"channel .* center1: *([0-9]{3,5}) MHz",
    "segments": r"(?i:(?:\* )?center freq(?:uency)?(?: segment)? [012]: *)([1-9][0-9]{0,2})$",
    "width": r"(?i:(?:\* )?(?:STA )?channel width: *(?:[0-9] \()?|channel .* width: *)"
    r"(?:80\+80 or )?(20|40|80|160|320)(?:\+80)? MHz(?! or| and)",
    "no_ht": r"channel .*\((no HT)\)",
    "standard": r"(V?HT|HE|EHT) (?i:operation|capabilities):",
    "phy": r"(?:Supports VAPs:.*PHY name: *(?=phy)|wiphy )(?:phy)?([0-9]+)$",
    "encryption": r"(Encryption)",
    "ssid": r"(SSID):",
    "vendor": r"Vendor specific: OUI (02:c0:c0, data:(?: [0-9a-f]{2})+)$",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _FACTS.items()}
_ANY_FACT = re.compile("|".join(f"(?:{each.replace('?P<mac>', '')})" for each in _FACTS.values()))
"""Most lines of `iw` are of no use, and one match tells."""
_WPS_TEXT = re.compile(
    r"(?:WPS: )?\* (?:Device name|Manufacturer|Model|Model Number|Serial Number):"
)
_ELEMENT_BYTES = 255
_HEADER = ("TSF:", "freq:", "beacon interval:", "capability:", "signal:")
_HEADER_LINES = 8
_SIX_GHZ_ZERO_MHZ = 5950
STANDARDS = ("NOHT", "HT", "VHT", "HE", "EHT")
ALIKE_DB = 4
"""Two BSSs of one radio are heard within this of each other."""


def family_of(bssid: str) -> str:
    """Those of one radio differ only in the first and last byte, and the third's first digit."""
    return bssid[3:6] + bssid[7:14]


@dataclass(slots=True)
class Bss:
    """One of the host's own interfaces, or one that it heard."""

    line: int
    interface: str | None = None
    """Its own name, or that of the interface which heard it."""
    facts: dict[str, list[str]] = field(default_factory=dict)

    def first(self, name: str) -> str | None:
        return self.facts[name][0] if name in self.facts else None

    @property
    def bssid(self) -> str | None:
        return (self.first("bssid") or "").lower() or None

    @property
    def is_ap(self) -> bool:
        """`iwinfo` gives an interface that is down an address of zeros."""
        return self.first("role") in ("Master", "AP") and bool((self.bssid or "").strip("0:"))

    @property
    def is_mesh(self) -> bool:
        return self.first("role") in ("Mesh", "mesh")

    @property
    def is_client(self) -> bool:
        return self.first("role") in ("Client", "managed")

    @property
    def number(self) -> int:
        """Of its primary channel, if that is stated and known, and otherwise 0."""
        text = self.first("number") or ""
        return int(text) if text.isdecimal() else 0

    @property
    def mhz(self) -> int | None:
        """Of its primary channel. A number alone is taken to be of 2.4 or 5 GHz."""
        if mhz := self.first("mhz"):
            return int(mhz)
        if ghz := self.first("ghz"):
            return round(1000 * float(ghz))
        if not (number := self.number):
            return None
        return 2484 if number == 14 else (2407 if number < 14 else 5000) + 5 * number

    @property
    def dbm(self) -> float | None:
        """None where the driver gives no signal in dBm."""
        text = self.first("signal") or ""
        return float(text) if text.startswith("-") and -200 <= float(text) < 0 else None

    @property
    def width(self) -> int | None:
        """In MHz. None if nothing is said of it."""
        stated = [int(each) for each in self.facts.get("width", ())]
        stated += [int(re.sub(r"\D", "", each) or 20) for each in self.facts.get("htmode", ())]
        # An AP may name a secondary channel, and yet keep to 20 MHz.
        stated += [40] if self.first("side") and stated[:1] != [20] else []
        segments = itertools.pairwise(map(int, self.facts.get("segments", ())))
        stated += [160 for one, other in segments if abs(one - other) == 8]
        return max(stated, default=None)

    @property
    def offset(self) -> int:
        """From its primary channel to its centre, in MHz. Only the sign is sure."""
        if centre := self.first("centre_mhz"):
            return int(centre) - (self.mhz or 0)
        if (centre := self.first("centre")) and self.number:
            return 5 * (int(centre) - self.number)
        if self.width == 320 and "segments" in self.facts:
            return _SIX_GHZ_ZERO_MHZ + 5 * int(self.facts["segments"][-1]) - (self.mhz or 0)
        return {"above": 10, "below": -10}.get(self.first("side") or "", 0)

    @property
    def standard(self) -> str | None:
        """The newest of `STANDARDS` that it shows."""
        shown = [re.sub(r"\d", "", each) for each in self.facts.get("htmode", ())]
        shown += [*self.facts.get("standard", ()), *["NOHT"] * ("no_ht" in self.facts)]
        return max(shown, key=STANDARDS.index, default=None)


@dataclass(slots=True)
class Scan:
    line: int
    heard: list[Bss] = field(default_factory=list)
    fault: tuple[int, str] | None = None
    """The line at which it failed or was cut off, and how."""
    doubt: tuple[int, str] | None = None
    """The first line at which it lacks something, and what. The rest of it can be used."""

    def fresh(self) -> list[Bss]:
        """The kernel remembers a BSS on each channel that it was seen on. The latest counts."""
        by_age = sorted(self.heard, key=lambda bss: -int(bss.first("age") or 0))
        return list({bss.bssid: bss for bss in by_age}.values())


@dataclass(slots=True)
class Listing:
    own: list[Bss] = field(default_factory=list)
    scans: list[Scan] = field(default_factory=list)


def read_listing(lines: Iterable[tuple[int, str]]) -> Listing:
    """From one host's numbered lines. Those that are of neither tool are passed over."""
    listing, bss, scan, phy = Listing(), None, None, None
    places: set[tuple[str | None, int | None]] = set()
    for line, text in _believed([(line, " ".join(text.split())) for line, text in lines]):
        if not (start := _STARTS.match(text)):
            if bss and _ANY_FACT.match(text):
                _take_facts(bss, text)
            continue
        if scan and bss and bss.interface is not None:
            scan = _split_at_a_repeat(listing, scan, bss, places)
        bss = None
        if start["cell"] or start["bss"]:
            if scan is None or int(start["number"] or 0) == 1:
                listing.scans.append(scan := Scan(line))
                places.clear()
            if int(start["number"] or 0) > len(scan.heard) + 1:
                scan.doubt = scan.doubt or (line, "lacks the entries before this one")
            found = start if start["cell"] else _BSS.match(text)
            scan.heard.append(bss := Bss(line, found["on"] if found and start["bss"] else None))
            bss.facts |= {"bssid": [found["mac"]]} if found and found["mac"] else {}
            continue
        if start["failed"] or start["empty"]:
            listing.scans.append(Scan(line, [], (line, text[:80]) if start["failed"] else None))
        elif name := start["described"] or start["interface"]:
            listing.own.append(bss := Bss(line, name))
            bss.facts |= {"phy": [phy]} if phy and start["interface"] else {}
        elif start["link"] and listing.own:  # A multi-link interface is on several radios.
            whole = listing.own[-1]
            shared = {key: said for key, said in whole.facts.items() if key in ("role", "phy")}
            listing.own.append(bss := Bss(line, whole.interface, shared))
            _take_facts(bss, text)
        scan, phy = None, start["phy"] or phy
    if scan and bss and bss.interface is not None:
        _split_at_a_repeat(listing, scan, bss, places)
    _find_cuts(listing.scans)
    for scan in listing.scans:
        _leave_out_the_unplaced(scan)
    return listing


def _believed(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """`iw` prints the texts of a WPS element as they are, so a stranger's may look like any line.

    Within an element's length of one, nothing may begin but an entry that is as whole as the first.
    A stranger who forges that could as well have sent one more beacon.
    """

    def header(index: int) -> set[str]:
        texts = (text for _, text in lines[index + 1 : index + _HEADER_LINES])
        own = list(itertools.takewhile(lambda text: not _STARTS.match(text), texts))
        return {key for key in _HEADER if any(text.startswith(key) for text in own)}

    doubtful, whole = 0, None
    for index, (line, text) in enumerate(lines):
        entry = text.startswith("BSS ") and _BSS.match(text)
        whole = header(index) if entry and whole is None else whole
        forged = doubtful > 0 and bool(_STARTS.match(text))
        if forged and entry:  # One at the very end is more likely to be cut off.
            forged = index + _HEADER_LINES <= len(lines) and not header(index) >= (whole or set())
        if not forged:
            yield line, text
        doubtful = _ELEMENT_BYTES if _WPS_TEXT.match(text) else doubtful - len(text) - 1


def _take_facts(bss: Bss, text: str) -> None:
    for name, pattern in _PATTERNS.items():
        if found := pattern.match(text):
            bss.facts.setdefault(name, []).append(found[1])


def _split_at_a_repeat(
    listing: Listing, scan: Scan, last: Bss, places: set[tuple[str | None, int | None]]
) -> Scan:
    """Nothing marks the start of a scan by `iw`, but none has a BSS twice on one channel."""
    if (last.bssid, last.mhz) in places:
        places.clear()
        listing.scans.append(scan := Scan(last.line, [scan.heard.pop()]))
    places.add((last.bssid, last.mhz))
    return scan


def _find_cuts(scans: list[Scan]) -> None:
    """`iwinfo` ends the main part of each entry with its encryption."""
    entries = [bss for scan in scans for bss in scan.heard]
    ending = any("encryption" in bss.facts for bss in entries)
    for scan in scans:
        for bss in scan.heard:
            ended = "encryption" in bss.facts or bss.interface or not ending
            ended = ended and not (bss is scan.heard[-1] and _stops_early(bss, entries))
            placed = bss.mhz or "number" in bss.facts
            if not (bss.bssid and placed and "signal" in bss.facts and ended):
                scan.fault = scan.fault or (bss.line, "this entry is cut off")


def _stops_early(last: Bss, entries: list[Bss]) -> bool:
    """`iw` ends an entry with no sign. But it prints each SSID, and HT's operation after its
    capabilities, unless the text has been filtered. The other entries tell whether it has.
    """

    def mentions_of_ht(bss: Bss) -> int:
        return bss.facts.get("standard", []).count("HT")

    others = [bss for bss in entries if bss is not last]
    if "ssid" not in last.facts:
        return bool(others) and all("ssid" in bss.facts for bss in others)
    return mentions_of_ht(last) == 1 and {*map(mentions_of_ht, others)} - {0} == {2}


def _leave_out_the_unplaced(scan: Scan) -> None:
    if line := next((bss.line for bss in scan.heard if not bss.mhz), None):
        scan.heard = [bss for bss in scan.heard if bss.mhz]
        scan.doubt = scan.doubt or (line, "gives no channel here, so this entry is left out")
        scan.fault = scan.fault or (None if scan.heard else (line, "it gives no channel"))
