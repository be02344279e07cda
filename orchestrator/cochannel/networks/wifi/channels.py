"""Wi-Fi channels as people write them, and those that a plan may use."""

import re
from collections.abc import Iterable

from cochannel.errors import InputError
from cochannel.inputs.values import MAX_CHANNEL
from cochannel.inputs.wording import listed, quoted
from cochannel_agents.core.spectrum import BASE_WIDTH, WIDTHS, Spectrum, split

_NONE = ("", "auto", "automatic", "acs")
_CHANNEL = re.compile(
    r"(?:(?:channel|chan|ch)[ .:#]*)?(?P<number>[0-9]{1,6})(?:[.,]0+|(?P<point>[.,][0-9]{1,3}))?"
    r" ?(?:[mg]hz)?(?:(?: ?[/@(] ?| )(?:e?v?ht|he)?(?P<width>[0-9]{1,4}) ?(?:mhz)?)?"
    r" ?(?P<side>[+-])?\)?"
)
_NUMBERS = {
    "2.4": "1 to 13",
    "5": "36 to 64, 100 to 144 and 149 to 165, in fours",
    "6": "1 to 233, in fours",
}


def typed_channel(text: str, band: str | None) -> tuple[int, int | None] | None:
    """Its number and any width that it states. None if it leaves the choice to the AP."""
    plain = " ".join(text.casefold().split())
    if plain in _NONE:
        return None
    if not (match := _CHANNEL.fullmatch(plain)):
        forms = "6, ch 6, 36/80, 2437 or auto"
        raise InputError(f"{quoted(text)} is not a channel; write it as {forms}")
    number, width = int(match["number"]), int(match["width"]) if match["width"] else None
    if match["point"]:  # In GHz.
        number = number * 1000 + int(match["point"][1:].ljust(3, "0"))
    if match["side"] and width is None:
        width = 2 * BASE_WIDTH
    if band is None:
        if width is not None or match["point"] or _bands_of(number, by_number=False):
            raise InputError(f"{quoted(text)} is a Wi-Fi channel; give --band 2.4, 5 or 6")
        if number > MAX_CHANNEL:
            raise InputError(f"a channel must be at most {MAX_CHANNEL:,}, not {quoted(text)}")
        return number, None
    spectrum = Spectrum(band)
    number = next((n for n in spectrum.numbers if spectrum.mhz(n) == number), number)
    check_channel(spectrum, number, BASE_WIDTH if width is None else width, quoted(text))
    if match["side"]:
        lowest = spectrum.parts(spectrum.channel(number, 2 * BASE_WIDTH))[:1]
        if (lowest == (number,)) != (match["side"] == "+"):
            raise InputError(
                f"{quoted(text)} bonds the other way than is usual; write the lower channel of "
                "the pair, such as 2/40 for 6 and 2"
            )
    return number, width


def check_channel(spectrum: Spectrum, number: int, width: int, name: str) -> None:
    band = spectrum.band
    if number not in spectrum.numbers:
        cause = f"{name} is not a channel of the {band} GHz band, which has {_NUMBERS[band]}"
        others = _bands_of(number, by_number=True)
        raise InputError(cause + (f"; it is one of --band {others[0]}" if others else ""))
    widths = [each for each in WIDTHS[band] if spectrum.parts(spectrum.channel(number, each))]
    if width not in widths:
        has = listed(list(map(str, widths)))
        raise InputError(f"{name} cannot be {width} MHz wide: channel {number} has {has} MHz")


def _bands_of(value: int, by_number: bool) -> list[str]:
    return [
        each.band
        for each in map(Spectrum, WIDTHS)
        if value in map(each.mhz, each.numbers) or (by_number and value in each.numbers)
    ]


def label(spectrum: Spectrum | None, channel: int) -> str:
    """Such as `6` or `36/80`."""
    if spectrum is None or spectrum.width_of(channel) == BASE_WIDTH == spectrum.width:
        return str(channel)
    return f"{split(channel)[0]}/{spectrum.width_of(channel)}"


def usable(spectrum: Spectrum, channels: tuple[int, ...] | None, dfs: bool) -> tuple[int, ...]:
    """Those that were listed, or else the usual ones, which do not overlap."""
    if channels is None and spectrum[:2] == ("2.4", BASE_WIDTH):
        channels = (1, 6, 11)
    elif channels is None:
        channels = apart(spectrum, filter(spectrum.parts, spectrum.numbers))
    elif channels == tuple(range(1, len(channels) + 1)) and not all(map(spectrum.parts, channels)):
        raise InputError(
            f"--channels {len(channels)} is a count, which means 1 to {len(channels)}, and the "
            f"{spectrum.band} GHz band has {_NUMBERS[spectrum.band]}; list its channels, with a "
            "comma after a single one"
        )
    for number in channels:
        check_channel(spectrum, number, spectrum.width, f"{number} in --channels")
    kept = tuple(number for number in channels if dfs or not spectrum.needs_dfs(number))
    if not kept:
        raise InputError(f"--no-dfs leaves none of these channels at {spectrum.width} MHz")
    return kept


def apart(spectrum: Spectrum | None, channels: Iterable[int]) -> tuple[int, ...]:
    """As many of them as can be, with no two in conflict."""
    if spectrum is None:
        return tuple(sorted(set(channels)))
    kept: list[int] = []
    for channel in sorted(channels, key=lambda each: (spectrum.parts(each)[-1], each)):
        if not (kept and spectrum.conflict(kept[-1], channel)):
            kept.append(channel)
    return tuple(kept)
