"""Wi-Fi channels: how they are named, and which of them a plan may use."""

import re
from collections.abc import Collection, Iterable

from cochannel.errors import InputError
from cochannel.inputs.values import Count
from cochannel.inputs.wording import listed
from cochannel_agents.core.spectrum import (
    BASE_WIDTH,
    WIDTHS,
    Spectrum,
    bondings,
    code_text,
    is_turned,
    split,
    turned,
    with_width,
)

_NUMBERS = {
    "2.4": "1 to 14",
    "5": "36 to 64, 100 to 144 and 149 to 177, in fours",
    "6": "1 to 233, in fours",
}
_RARE = {"2.4": {14}, "5": {169, 173, 177}, "6": {2}}
"""Few countries and clients have these channels, so a plan takes them only if they are listed."""
_CODE = re.compile(r"([0-9]{1,3})/([0-9]{2,3})(-2?)?")


def check_channel(spectrum: Spectrum, number: int, width: int, name: str) -> None:
    band = spectrum.band
    if number not in spectrum.numbers:
        cause = f"{name} is not a channel of the {band} GHz band, which has {_NUMBERS[band]}"
        others = [other for other in WIDTHS if number_in(Spectrum(other), number)]
        raise InputError(cause + (f"; it is one of --band {others[0]}" if others else ""))
    widths = [each for each in WIDTHS[band] if spectrum.parts(spectrum.channel(number, each))]
    if width not in widths:
        has = listed(list(map(str, widths)))
        raise InputError(f"{name} cannot be {width} MHz wide: channel {number} has {has} MHz")


def number_in(spectrum: Spectrum, value: int) -> int | None:
    """The band's channel that has this number, or this frequency in MHz."""
    return next((n for n in spectrum.numbers if value in (n, spectrum.mhz(n))), None)


def label(spectrum: Spectrum | None, channel: int) -> str:
    """Such as `6`, `36/80`, `9/40-` or `37/320-2`."""
    if spectrum is None or spectrum.width_of(channel) == BASE_WIDTH == spectrum.width:
        return str(channel)
    return code_text(channel if split(channel)[1] else with_width(channel, spectrum.width))


def code_in(text: str) -> int | None:
    """Undoes `code_text` for a channel that has its own width."""
    if not (match := _CODE.fullmatch(text)):
        return None
    return (turned if match[3] else with_width)(int(match[1]), int(match[2]))


def extent(spectrum: Spectrum, channel: int) -> list[int]:
    """The lowest and the highest of the 20 MHz channels that it covers."""
    parts = spectrum.parts(channel)
    return [*parts[:1], *parts[-1:]]


def is_second_best(spectrum: Spectrum, channel: int) -> bool:
    """Whether an AP that moves there must wait for radar, or is hard for clients to find.

    At 6 GHz, clients look for APs on the preferred scanning channels: 5, 21, 37 and so on.
    """
    return spectrum.needs_dfs(channel) or (spectrum.band == "6" and split(channel)[0] % 16 != 5)


def usable(
    spectrum: Spectrum, channels: tuple[int, ...] | None, dfs: bool, widths: Collection[int]
) -> tuple[tuple[int, ...], list[int]]:
    """The channels of these widths that a plan may use, and the listed ones that fit no block.

    A list that has two channels of one block says which 20 MHz channels are allowed. Any other
    is a list of primaries.
    """
    rare, unfit = _RARE[spectrum.band], []
    channels = channels and _listed(spectrum, channels)
    if channels is None:
        found = [each for width in widths for each in _usual(spectrum, width)]
    elif any(_shares_a_block(spectrum, channels, width) for width in widths):
        found = [each for width in widths for each in _within(spectrum, channels, width)]
        unfit = sorted(set(channels).difference(*map(spectrum.parts, found)))
    else:
        for number in channels:
            check_channel(spectrum, number, min(widths), f"{number} in --channels")
        # A common primary must not bring a rare channel with it, as 165/40 would.
        found = [
            channel
            for channel in (spectrum.channel(n, width) for width in widths for n in channels)
            if (parts := spectrum.parts(channel))
            if split(channel)[0] in rare or rare.isdisjoint(parts)
        ]
        unfit = sorted(set(channels) - {split(channel)[0] for channel in found})
    return tuple(sorted(each for each in found if dfs or not spectrum.needs_dfs(each))), unfit


def _listed(spectrum: Spectrum, channels: tuple[int, ...]) -> tuple[int, ...]:
    """Without the numbers inside a range, such as 36-64, that lie between the band's channels."""
    band, given = spectrum.band, set(channels)
    if isinstance(channels, Count) and len(given) > {"2.4": 14, "5": 0, "6": 1}[band]:
        raise InputError(
            f"--channels {len(channels)} is a count, which means 1 to {len(channels)}, and the "
            f"{band} GHz band has {_NUMBERS[band]}; list its channels, with a comma after a single "
            "one"
        )
    on_grid = set(spectrum.numbers) - (_RARE[band] if band == "6" else set())
    kept = tuple(n for n in channels if n in on_grid or not {n - 1, n + 1} <= given)
    for number in kept:
        check_channel(spectrum, number, BASE_WIDTH, f"{number} in --channels")
    return kept


def _usual(spectrum: Spectrum, width: int) -> Iterable[int]:
    """As many channels as there can be with no overlap."""
    if (spectrum.band, width) == ("2.4", BASE_WIDTH):
        return (spectrum.channel(number, width) for number in (1, 6, 11))
    common = set(spectrum.numbers) - _RARE[spectrum.band]
    return apart(spectrum, _within(spectrum, common, width))


def _shares_a_block(spectrum: Spectrum, numbers: Collection[int], width: int) -> bool:
    blocks = (extent(spectrum, each) for n in numbers for each in bondings(spectrum, n, width))
    return any(sum(low <= n <= high for n in numbers) > 1 for low, high in blocks)


def _within(spectrum: Spectrum, allowed: Collection[int], width: int) -> Iterable[int]:
    """One channel for each block that lies wholly within the allowed ones."""
    every = (channel for number in allowed for channel in bondings(spectrum, number, width))
    blocks: dict[tuple[int, ...], int] = {}
    for channel in sorted(every, key=lambda c: (is_turned(c), is_second_best(spectrum, c), c)):
        blocks.setdefault(spectrum.parts(channel), channel)
    return (channel for block, channel in blocks.items() if all(n in allowed for n in block))


def apart(spectrum: Spectrum | None, channels: Iterable[int]) -> tuple[int, ...]:
    """As many of them as can be, with no two in conflict."""
    if spectrum is None:
        return tuple(sorted(set(channels)))
    kept: list[int] = []
    for channel in sorted(channels, key=lambda c: (spectrum.mhz(spectrum.parts(c)[-1]), c)):
        if not (kept and spectrum.conflict(kept[-1], channel)):
            kept.append(channel)
    return tuple(kept)
