"""From a folder or a text of scans to the lines of each host, with no SSID left in them."""

import gzip
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.text import read_untranslated
from cochannel.inputs.wording import quoted
from cochannel.networks.wifi.notation import typed_band
from cochannel_agents.access_point.listing import EMPTY, FAILED, Listing, read_listing

MAX_FILE_BYTES = 500_000_000
"""`iw` prints some 3 kB for each BSS that each AP hears."""
_HEAD_BYTES = 100_000
_MAX_SSID = 32
_SIGNS = rf"Cell \d+ +- +Address:|BSS (?:\w\w:){{5}}\w\w|[^\s:]+ +ESSID: |phy#\d|{FAILED}|{EMPTY}"
_FIRST = re.compile(rf"(?m)^[^\S\n]*(?P<prefix>[^\s:]+(?::[^\S\n]*|[^\S\n]+))??(?:{_SIGNS})")
_PREFIX = re.compile(r"\s*([^\s:,]+)(?:,([^\s:]*))?:?")
_SSID = re.compile(r'\s*(?:[^\s:]+ +)?ESSID: ?"')
_AFTER_SSID = re.compile(r"\s*(Mode|Access Point):")


class Part(NamedTuple):
    """What one file has of one host."""

    host: str
    band: str | None
    """If the text before its lines names one."""
    path: Path
    listing: Listing


def holds_scans(path: Path) -> bool:
    """It looks only into plain files, since a pipe can be read but once."""
    for file in filter(os.path.isfile, _files(path) if os.path.isdir(path) else [path]):
        try:
            with (gzip.open if file.suffix.lower() == ".gz" else open)(file, "rb") as stream:
                head = stream.read(_HEAD_BYTES).lstrip(b"\xef\xbb\xbf\xff\xfe\0")
        except (OSError, ValueError, EOFError, zlib.error):
            continue
        # Without its zeros, UTF-16 is ASCII enough to tell.
        if _FIRST.search(head.replace(b"\0", b"").replace(b"\r", b"\n").decode("latin-1")):
            return True
    return False


def parts_of(path: Path) -> Iterator[Part]:
    for file in _files(path) if path.is_dir() else [path]:
        text = read_untranslated(file, MAX_FILE_BYTES)
        # A lone carriage return is a stranger's, unless all lines end so.
        text = text.replace("\r", "\n") if text.count("\r") > 2 * text.count("\n") else text
        if not (first := _FIRST.search(text)):
            cause = "this file holds no output of iw or iwinfo, so its scan may have failed"
            raise InputError(f"{cause}; scan again, or remove it", file, 1)
        stem = None if first["prefix"] else _stem(file)
        for (host, band), lines in _by_host(text.split("\n"), stem).items():
            if (listing := read_listing(lines)).own or listing.scans:
                if fault := limits.id_fault(host):
                    raise InputError(f"the host {quoted(host)} {fault}", file, lines[0][0])
                yield Part(host, typed_band(band) if band else None, file, listing)


def _stem(file: Path) -> str:
    """The last number of an IP address is no suffix."""
    plain = Path(file.name.removesuffix(".gz"))
    return plain.name if plain.suffix[1:].isdigit() else plain.stem


def _files(folder: Path) -> list[Path]:
    """Without hidden ones, and without notes."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:
        return []
    return [path for path in files if not path.name.lower().startswith((".", "readme"))]


def _by_host(
    lines: list[str], stem: str | None
) -> dict[tuple[str, str | None], list[tuple[int, str]]]:
    """With no `stem`, each line begins with its host."""
    found = defaultdict(list)
    ssid_ends = -1
    for index, line in enumerate(lines):
        prefix = None if stem else _PREFIX.match(line)
        if index <= ssid_ends or not (stem or prefix):
            continue
        text = line[prefix.end() :] if prefix else line
        if opened := _SSID.match(text):
            ssid_ends = _end_of_ssid(
                lines, index, text[opened.end() :], prefix[0] if prefix else ""
            )
            text = opened[0]
        found[(prefix[1], prefix[2]) if prefix else (stem or "", None)].append((index + 1, text))
    return found


def _end_of_ssid(lines: list[str], start: int, text: str, prefix: str) -> int:
    """`iwinfo` prints an SSID as it is, so one may span lines, and look like a part of the scan.

    It has at most 32 bytes, in which the rest of its true entry could not fit. So it ends at the
    last quote within that length that the entry's next line follows.
    """
    end, length = start, -2  # The closing quote does not count, nor a break before the first line.
    for index in range(start, len(lines) - 1):
        if (length := length + 1 + len(" ".join(text.split()))) > _MAX_SSID:
            break
        closes, text = text.rstrip().endswith('"'), lines[index + 1].removeprefix(prefix)
        end = index if closes and _AFTER_SSID.match(text) else end
    return end
