"""Channels, widths and bands as people and their controllers write them."""

import re
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.values import MAX_CHANNEL
from cochannel.inputs.wording import quoted
from cochannel.networks.wifi.channels import check_channel, extent, number_in
from cochannel_agents.core.spectrum import BASE_WIDTH, WIDTHS, Spectrum, bondings

_NONE = ("", "auto", "automatic", "acs", "n/a", "na", "none", "-")
_WIDTH = r"(?:[ve]?ht|he|ac|ax)?(?P<width>[0-9]{1,4})(?:[.,]0+)? ?(?:mhz)?"
_SIDE = r"(?:,? ?(?P<side>[+-][12]?))?"
_CHANNEL = re.compile(
    r"(?:(?:channel|chan|ch)[ .:#]*)?(?P<number>[0-9]{1,6})(?:[.,]0+|(?P<point>[.,][0-9]{1,3}))?"
    rf" ?(?:[mg]hz)?(?:(?: ?[/@(] ?| ){_WIDTH})?{_SIDE}\)?"
)
_RESPELLINGS = (
    (r"(?<=[0-9)]) ?\*$", ""),  # A star says that a controller chose the channel.
    (r"^([0-9]+)e$", r"\1/80"),
    (r"^([0-9]+)s$", r"\1/160"),
    (r"^([0-9]+)l$", r"\1+"),  # The primary is the lower of the two.
    (r"^([0-9]+)u$", r"\1-"),
    (r"^[256]g-([0-9]+)-([0-9]{4})-([0-9]+)$", r"\1 (\2) \3"),
)
_WITH_MHZ = re.compile(r"([0-9]{1,3}) ?\(([2-7])[.,]?([0-9]{3}) ?(?:[mg]hz)?\)")
_PARTS = re.compile(r"\([0-9]{1,3}(?: ?, ?[0-9]{1,3})*\)|[0-9]{1,3}(?: ?\+ ?[0-9]{2,3})+")
_BANDS = {
    "2.4": r"2(?:[.,_]?4)? ?(?:g|ghz)?|2[.,]?4[0-9]{2} ?(?:[mg]hz)?|ng|(?:802\.)?11[bg][/bgn]*",
    "5": r"5(?:[.,][0-8])? ?(?:g|ghz)?|5[.,]?[0-8][0-9]{2} ?(?:[mg]hz)?|na|(?:802\.)?11a[/acn]*",
    "6": r"6(?:[.,]0)? ?(?:e|g|ghz)?|(?:5[.,]?9|6[.,]?[0-9]|7[.,]?[01])[0-9]{2} ?(?:[mg]hz)?",
}


class Typed(NamedTuple):
    """As much of a channel as a text states."""

    number: int | None = None
    """None leaves the choice to the AP."""
    width: int | None = None
    side: str | None = None
    """`+` or `-` for where the second 20 MHz lies, or `1` or `2` for the set of 320 MHz blocks."""


def typed_channel(text: str, band: str | None) -> Typed:
    plain = _plain(text)
    if plain in _NONE:
        return Typed()
    for pattern, replacement in _RESPELLINGS:
        plain = re.sub(pattern, replacement, plain)
    if band and (both := _WITH_MHZ.search(plain)):
        if number_in(Spectrum(band), int(both[2] + both[3])) != int(both[1]):
            raise InputError(f"{quoted(text)} is not a channel of the {band} GHz band")
        plain = plain.replace(both[0], both[1])
    if band and _PARTS.fullmatch(plain):
        return _by_parts(Spectrum(band), [int(n) for n in re.findall("[0-9]+", plain)], text)
    match = _CHANNEL.fullmatch(plain)
    if not (match or _PARTS.fullmatch(plain) or _WITH_MHZ.search(plain)):
        forms = "6, ch 6, 36/80, 9/40-, 2437 or auto"
        raise InputError(f"{quoted(text)} is not a channel; write it as {forms}")
    if match and band:
        number = int(match["number"])
        if match["point"]:  # It is a frequency in GHz.
            number = number * 1000 + int(match["point"][1:].ljust(3, "0"))
        number = number_in(Spectrum(band), number) or number
        return _width_in(match)._replace(number=number or None)
    if not match or match["point"] or _width_in(match) != Typed() or _is_mhz(int(match["number"])):
        raise InputError(f"{quoted(text)} is a Wi-Fi channel; give --band 2.4, 5 or 6")
    if int(match["number"]) > MAX_CHANNEL:
        raise InputError(f"a channel must be at most {MAX_CHANNEL:,}, not {quoted(text)}")
    return Typed(int(match["number"]))


def typed_width(text: str) -> Typed:
    plain = _plain(text).replace("noht", "20")
    if plain in (*_NONE, "0"):
        return Typed()
    if not (match := re.fullmatch(_WIDTH + _SIDE, plain)):
        raise InputError(f"{quoted(text)} is not a width; write it as 80, 80 MHz, HT40- or auto")
    return _width_in(match)


def typed_band(text: str) -> str | None:
    """From its name, a frequency in it, or a standard that only it has."""
    return next((band for band, forms in _BANDS.items() if re.fullmatch(forms, _plain(text))), None)


def channel_of(spectrum: Spectrum, number: int, width: int, side: str | None, name: str) -> int:
    """With no side, it is the first block that has this primary."""
    try:
        check_channel(spectrum, number, width, name)
    except InputError as error:
        hint = ". If the list has several bands, give --columns band=NAME"
        raise InputError(f"{error}{hint * (number not in spectrum.numbers)}") from None
    for channel in bondings(spectrum, number, width):
        if side in (None, *_sides(spectrum, number, channel)):
            return channel
    low, high = extent(spectrum, spectrum.channel(number, width))
    raise InputError(f"{name} cannot bond that way: at {width} MHz it covers {low} to {high}")


def _sides(spectrum: Spectrum, number: int, channel: int) -> list[str]:
    """What may be written after the width of this channel."""
    parts = spectrum.parts(channel)
    sides = ["+-"[parts.index(number) % 2]] * (len(parts) > 1)
    if spectrum.width_of(channel) == 320:
        return [*sides, "1" if parts[0] % 64 == 1 else "2"]
    return sides


def _plain(text: str) -> str:
    return " ".join(text.casefold().replace("\N{MINUS SIGN}", "-").split())


def _is_mhz(value: int) -> bool:
    return value > 1000 and any(number_in(Spectrum(band), value) for band in WIDTHS)


def _width_in(match: re.Match[str]) -> Typed:
    width, side = int(match["width"]) if match["width"] else None, match["side"]
    if side is None:
        return Typed(width=width)
    return Typed(width=width, side=side[-1] if width == 320 or "2" in side else side[0])


def _by_parts(spectrum: Spectrum, parts: list[int], text: str) -> Typed:
    """From all of a channel's 20 MHz parts, of which the primary is the first."""
    number, width = parts[0], BASE_WIDTH * len(parts)
    check_channel(spectrum, number, width, quoted(text))
    for channel in bondings(spectrum, number, width):
        if spectrum.parts(channel) == tuple(sorted(parts)):
            sides = _sides(spectrum, number, channel)
            return Typed(number, width, sides[-1] if sides else None)
    raise InputError(f"the channels of {quoted(text)} do not make up one bonded channel")
