"""A list's columns for the floor, the present channel and whether a cell is fixed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.limits import Source
from cochannel.inputs.wording import counted, on_lines, quoted
from cochannel.networks.model import Network
from cochannel.networks.wifi.channels import check_channel, typed_channel
from cochannel.networks.wifi.floors import floors_in
from cochannel.options.reading import WiFi
from cochannel_agents.core.spectrum import BASE_WIDTH, Spectrum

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
    fields: dict[str, Sequence[Any]] = {}
    if "floor" in columns:
        fields["floor"], warnings = floors_in(columns["floor"], lines, source)
        network = replace(network, warnings=(*network.warnings, *warnings))
    if "channel" in columns:
        fixed = [
            _is_fixed(text, source, line)
            for text, line in zip(columns.get("fixed", [""] * len(lines)), lines, strict=True)
        ]
        network, channels = _present(network, columns["channel"], fixed, lines, options, source)
        fields |= {"channel": channels, "fixed": fixed}
    cells = (
        replace(cell, **{key: values[i] for key, values in fields.items()})
        for i, cell in enumerate(network.cells)
    )
    return replace(network, cells=tuple(cells))


def _is_fixed(text: str, source: Source, line: int) -> bool:
    if text.casefold() not in (*_YES, *_NO):
        cause = f"whether a cell is fixed must be yes, no or empty, not {quoted(text)}"
        raise InputError(cause, source, line)
    return text.casefold() in _YES


def _present(
    network: Network,
    texts: Sequence[str],
    fixed: Sequence[bool],
    lines: Sequence[int],
    options: WiFi,
    source: Source,
) -> tuple[Network, list[int | None]]:
    known: dict[str, tuple[int, int | None] | None] = {}
    for text, stays, line in zip(texts, fixed, lines, strict=True):
        try:
            known[text] = known[text] if text in known else typed_channel(text, options.band)
        except InputError as error:
            raise InputError(str(error), source, line) from None
        if stays and known[text] is None:
            raise InputError(f"a fixed cell needs a channel, not {quoted(text)}", source, line)
    typed = [known[text] for text in texts]
    notes, warnings = [], []
    if without := [line for each, line in zip(typed, lines, strict=True) if each is None]:
        warnings.append(
            f"no present channel for {counted(len(without), 'AP')}, being empty or auto "
            f"({on_lines(without)}); the present plan's figures leave them out"
        )
    if options.band is None:
        notes.append("different channels never overlap here; for Wi-Fi's, give --band")
        spectrum, channels = None, [each and each[0] for each in typed]
    else:
        own = {each[1] for each, stays in zip(typed, fixed, strict=True) if each and not stays}
        width = options.width or (own.pop() if len(own) == 1 else None) or BASE_WIDTH
        spectrum, channels = Spectrum(options.band, width), []
        bare = options.width or BASE_WIDTH
        for each, text, line in zip(typed, texts, lines, strict=True):
            channels.append(each and spectrum.channel(each[0], each[1] or bare))
            try:
                if each and not spectrum.parts(channels[-1] or 0):
                    check_channel(spectrum, each[0], bare, quoted(text))
            except InputError as error:
                raise InputError(f"{error}; state its own, as in 165/20", source, line) from None
    notes, warnings = [*network.notes, *notes], [*network.warnings, *warnings]
    read = replace(network, spectrum=spectrum, notes=tuple(notes), warnings=tuple(warnings))
    return read, channels
