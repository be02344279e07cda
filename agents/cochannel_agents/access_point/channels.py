"""The channel of a BSS that `iw` or `iwinfo` has listed, as a `Spectrum` names it."""

from collections.abc import Sequence

from cochannel_agents.access_point.listing import Bss
from cochannel_agents.core.spectrum import BASE_WIDTH, STEP_MHZ, WIDTHS, Spectrum, bondings

NUMBERS = {
    Spectrum(band).mhz(number): (band, number)
    for band in WIDTHS
    for number in Spectrum(band).numbers
}
"""The band and the number of each frequency in MHz."""


def channel_at(bss: Bss) -> tuple[str, int] | tuple[None, None]:
    """Its band, and the number of its primary channel."""
    return NUMBERS.get(bss.mhz or 0, (None, None))


def width_shown(shown: Sequence[Bss]) -> int:
    """By the first of these listings of one radio that tells it."""
    return next((bss.width for bss in shown if bss.width), BASE_WIDTH)


def channel_shown(spectrum: Spectrum, shown: Sequence[Bss]) -> int:
    """The first says where it is. It has the widest block that the band has, up to its width."""
    number = channel_at(shown[0])[1] or 0
    centre = number + next((bss.offset for bss in shown if bss.offset), 0) / STEP_MHZ
    widths = [each for each in WIDTHS[spectrum.band] if each <= max(width_shown(shown), BASE_WIDTH)]
    blocks = next(filter(None, (bondings(spectrum, number, each) for each in reversed(widths))))

    def off_centre(block: int) -> float:
        parts = spectrum.parts(block)
        return abs((parts[0] + parts[-1]) / 2 - centre)

    return min(blocks, key=off_centre)
