"""A list's columns for an AP's floor, band, present channel and width, and whether it is fixed."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.limits import Source
from cochannel.inputs.table import Row
from cochannel.inputs.wording import counted, on_lines, quoted
from cochannel.networks.model import Network
from cochannel.networks.wifi.channels import extent
from cochannel.networks.wifi.floors import floors_in
from cochannel.networks.wifi.notation import (
    Typed,
    channel_of,
    typed_band,
    typed_channel,
    typed_width,
)
from cochannel.options.reading import WiFi
from cochannel_agents.core.spectrum import BASE_WIDTH, WIDTHS, Spectrum, bondings

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "fixed", "neighbour", "neighbor")
_NO = ("", "no", "n", "false", "f", "0", "0.0")


def with_columns(
    network: Network,
    columns: Mapping[str, Sequence[str]],
    lines: Sequence[int],
    options: WiFi,
    source: Source,
) -> Network:
    """`columns` has the text of each cell, by role."""
    if not columns:
        return network
    if "fixed" in columns and "channel" not in columns:
        raise InputError("fixed cells keep their present channel: add --columns channel=NAME")
    if "width" in columns and options.band is None:
        raise InputError("--columns width=NAME needs --band 2.4, 5 or 6")
    for text, line in zip(columns.get("band", ()), lines, strict=False):
        if not _is_of_band(text, options, source, line):
            cause = f"this node is on {quoted(text)}, and only a list's rows can be left out"
            raise InputError(f"{cause}; keep a graph for each band", source, line)
    if "floor" in columns:
        floors, warnings = floors_in(columns["floor"], lines, source)
        network = _with_field(network, "floor", floors)
        network = replace(network, warnings=(*network.warnings, *warnings))
    if "fixed" in columns:
        fixed = (_is_fixed(*each, source) for each in zip(columns["fixed"], lines, strict=True))
        network = _with_field(network, "fixed", fixed)
    if not columns.keys() & {"channel", "width"}:
        return network
    typed = _typed(columns, lines, options.band, source)
    without = [i for i, each in enumerate(typed) if each.number is None and "channel" in columns]
    for i in (i for i in without if network.cells[i].fixed):
        cause = f"a fixed cell needs a channel, not {quoted(columns['channel'][i])}"
        raise InputError(cause, source, lines[i])
    if without:
        warning = (
            f"no present channel for {counted(len(without), 'AP')} "
            f"({on_lines([lines[i] for i in without])}); the present plan's figures leave them "
            "out, and a new plan gives them one, so delete any row that is not an AP"
        )
        network = replace(network, warnings=(*network.warnings, warning))
    if options.band:
        return _on_band(network, typed, lines, options, source)
    note = "different channels never overlap here; for Wi-Fi's, give --band"
    network = replace(network, notes=(*network.notes, note))
    return _with_field(network, "channel", (each.number for each in typed))


def band_filter(column: int | None, options: WiFi, source: Source) -> Callable[[Row], bool]:
    """Tells whether to keep a row of a list that may have a band column."""
    return lambda row: column is None or _is_of_band(row.at(column), options, source, row.line)


def _is_of_band(text: str, options: WiFi, source: Source, line: int) -> bool:
    """Whether a row with this in its band column is one that `--band` picks."""
    if options.band is None:
        raise InputError("--columns band=NAME needs --band 2.4, 5 or 6, to pick the rows of one")
    if (band := typed_band(text)) is None:
        cause = f"{quoted(text)} is not a band; write it as 2.4, 5 GHz, 6E or 5180"
        raise InputError(cause, source, line)
    return band == options.band


def _with_field(network: Network, name: str, values: Iterable[Any]) -> Network:
    pairs = zip(network.cells, values, strict=True)
    return replace(network, cells=tuple(replace(cell, **{name: value}) for cell, value in pairs))


def _is_fixed(text: str, line: int, source: Source) -> bool:
    if text.casefold() not in (*_YES, *_NO):
        cause = f"whether a cell is fixed must be yes, no or empty, not {quoted(text)}"
        raise InputError(cause, source, line)
    return text.casefold() in _YES


def _typed(
    columns: Mapping[str, Sequence[str]], lines: Sequence[int], band: str | None, source: Source
) -> list[Typed]:
    """Each AP's channel and width, from whichever of the two columns states them."""

    @functools.cache
    def read(channel: str, width: str) -> Typed:
        one, other = typed_channel(channel, band), typed_width(width)
        if any(len({a, b} - {None}) > 1 for a, b in zip(one, other, strict=True)):
            raise InputError(f"the channel {quoted(channel)} and the width {quoted(width)} differ")
        side, mhz = one.side or other.side, other.width if one.width is None else one.width
        typed = Typed(one.number, 2 * BASE_WIDTH if side and mhz is None else mhz, side)
        if band and typed.number:
            mhz = BASE_WIDTH if typed.width is None else typed.width
            channel_of(Spectrum(band), typed.number, mhz, side, quoted(channel))
        elif band and typed.width not in (None, *WIDTHS[band]):
            raise InputError(f"no channel of the {band} GHz band is {typed.width} MHz wide")
        return typed

    empty, found = [""] * len(lines), []
    texts = zip(columns.get("channel", empty), columns.get("width", empty), lines, strict=True)
    for channel, width, line in texts:
        try:
            found.append(read(channel, width))
        except InputError as error:
            raise InputError(str(error), source, line) from None
    return found


def _on_band(
    network: Network, typed: Sequence[Typed], lines: Sequence[int], options: WiFi, source: Source
) -> Network:
    """With its spectrum, and with each AP's channel, or else its width."""
    assert options.band is not None
    pairs = list(zip(network.cells, typed, strict=True))
    own = {each.width for cell, each in pairs if each != Typed() and not cell.fixed}
    common = own.pop() if len(own) == 1 else None
    spectrum = Spectrum(options.band, options.width or common or BASE_WIDTH)
    cells, unsure = [], []
    for (cell, (number, stated, side)), line in zip(pairs, lines, strict=True):
        if number is None:
            cells.append(replace(cell, width=None if options.width else stated))
            continue
        width = stated or options.width or BASE_WIDTH
        try:
            channel = channel_of(spectrum, number, width, side, quoted(str(number)))
        except InputError as error:
            raise InputError(f"{error}; state its own, as in {number}/20", source, line) from None
        cells.append(replace(cell, channel=channel))
        settled = side in (("1", "2") if width == 320 else ("+", "-"))
        if not settled and len(bondings(spectrum, number, width)) > 1:
            unsure.append((line, number, width))
    warnings = (*network.warnings, *([_two_blocks(spectrum, unsure)] if unsure else []))
    return replace(network, cells=tuple(cells), spectrum=spectrum, warnings=warnings)


def _two_blocks(spectrum: Spectrum, unsure: Sequence[tuple[int, int, int]]) -> str:
    _, number, width = unsure[0]
    first, second = (
        "{} to {}".format(*extent(spectrum, c)) for c in bondings(spectrum, number, width)
    )
    name, (one, other) = f"{number}/{width}", ("-1", "-2") if width == 320 else ("+", "-")
    return (
        f"the channel of {counted(len(unsure), 'AP')} could be either of two blocks "
        f"({on_lines([line for line, _, _ in unsure])}): {name} is taken as {first}; write "
        f"{name}{one} for that, or {name}{other} for {second}"
    )
