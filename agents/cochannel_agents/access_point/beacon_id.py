"""A cell's id in its AP's beacons: a vendor element, with a digest of the run's name."""

import hashlib

from cochannel_agents.access_point.listing import Bss

_VENDOR_ELEMENT = 221
_PREFIX = bytes.fromhex("02c0c001")
"""A locally administered OUI, which no vendor has, and a type."""
MAX_ID_BYTES = 200


def element_of(run: str, cell: str) -> str:
    """In hexadecimal, as hostapd's `vendor_elements` takes it."""
    body = _head(run) + cell.encode()
    return bytes([_VENDOR_ELEMENT, len(body), *body]).hex()


def cell_in(run: str, bss: Bss) -> str | None:
    """The id that a scanned BSS has in this run. Anyone can send one, so it is checked."""
    head = _head(run)
    for text in bss.facts.get("vendor", ()):
        body = bytes.fromhex(text.replace(", data:", "").replace(":", " "))
        if body.startswith(head) and 0 < len(body) - len(head) <= MAX_ID_BYTES:
            cell = body[len(head) :].decode(errors="surrogateescape")
            return cell if cell.isprintable() else None
    return None


def _head(run: str) -> bytes:
    return _PREFIX + hashlib.blake2b(run.encode(), digest_size=4).digest()
