"""Measured signal strengths between cells, as gains and links."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.limits import WEAKEST_DBM, Source
from cochannel.inputs.numerals import ungrouped
from cochannel.inputs.wording import counted, quoted
from cochannel.networks.air_model import POWER_DBM
from cochannel.networks.model import Network
from cochannel.options.reading import Reading
from cochannel_agents.core.air import gain_of

_UNEQUAL_DB = 10
_SUSPECT_DBM = -10
_UNIT = re.compile(r"(?i)dbm?$")

Measured: TypeAlias = Mapping[tuple[int, int], Sequence[float]]
"""The readings in dBm, by the indices of the cell that sent and the cell that heard."""


def signal_in(text: str, source: Source, line: int | None, *, loss: bool = False) -> float:
    """In dBm, from a received power or from a path loss in dB."""
    value = ungrouped(_UNIT.sub("", text).rstrip())
    if value is None:
        what = "a path loss in dB, such as 87" if loss else "a signal in dBm, such as -67"
        raise InputError(f"{quoted(text)} is not {what}", source, line)
    if loss and not 0 < value <= POWER_DBM - WEAKEST_DBM:
        cause = f"a path loss must be above 0 and at most {POWER_DBM - WEAKEST_DBM:g} dB"
    elif not loss and not WEAKEST_DBM <= value < 0:
        cause = f"a signal must be in dBm, from {WEAKEST_DBM:g} to below 0"
    else:
        return POWER_DBM - value if loss else value
    raise InputError(
        f"{cause}, not {quoted(text)}; convert other scales, and give no value for a pair that "
        "was not heard",
        source,
        line,
    )


def with_signals(
    network: Network, measured: Measured, options: Reading, *, assumed: int = 0
) -> Network:
    """The network with a gain for each measured pair, and a link for those at `least` or above.

    A pair's gain is that of the stronger direction, since two cells interfere if either disturbs
    the other. With `--directed`, the model of the air keeps the two apart. `assumed` directions
    were not measured, but copied from their opposites.
    """
    least = options.min_signal
    ways = {way: median(values) for way, values in measured.items()}
    levels = {
        (min(a, b), max(a, b)): max(level, ways.get((b, a), level))
        for (a, b), level in ways.items()
    }
    links = sorted(pair for pair, level in levels.items() if least is None or level >= least)
    weakest, strongest = min(levels.values()), max(levels.values())
    linked = "all are links; --min-signal DBM would leave out the weak ones"
    if least is not None:
        linked = f"{len(links):,} of them reach {least:g} dBm, and are links"
    notes = [f"{counted(len(levels), 'pair')}, from {weakest:g} to {strongest:g} dBm; {linked}"]
    if repeated := sum(len(values) > 1 for values in measured.values()):
        notes.append(f"the median counts for {counted(repeated, 'direction')} measured repeatedly")
    if both := len(ways) - len(levels) - assumed:
        what = (
            "each direction keeps its signal"
            if options.directed
            else "the stronger direction counts"
        )
        notes.append(f"{what} for {counted(both, 'pair')} measured each way")
    if options.directed and (single := len(levels) - both - assumed):
        notes.append(f"for {counted(single, 'pair')} measured one way, the other is not heard")
    if assumed:
        notes.append(
            f"for {counted(assumed, 'pair')} with a stranger, both are taken to hear alike"
        )
    kept = set(links)
    return replace(
        network,
        cells=tuple(replace(cell, position=None, receiver=None) for cell in network.cells),
        links=tuple(links),
        range=None,
        geographic=False,
        listed=True,
        separations=tuple(each for each in network.separations if each[:2] in kept),
        gains={pair: gain_of(levels[pair]) for pair in sorted(levels)},
        ways={way: gain_of(ways[way]) for way in sorted(ways)} if options.directed else {},
        min_signal=least,
        notes=(*network.notes, *notes),
        warnings=(*network.warnings, *_doubts(network.ids, ways, bool(links))),
    )


def _doubts(ids: Sequence[str], ways: Mapping[tuple[int, int], float], linked: bool) -> list[str]:
    def named(way: tuple[int, int]) -> str:
        return f"{quoted(ids[way[0]])} and {quoted(ids[way[1]])}"

    warnings = [] if linked else ["no pair reaches --min-signal, so there are no links"]
    gaps = {way: level - ways.get(way[::-1], level) for way, level in ways.items()}
    if unequal := [way for way, gap in gaps.items() if gap > _UNEQUAL_DB]:
        worst = max(unequal, key=gaps.__getitem__)
        warnings.append(
            f"the two directions of {counted(len(unequal), 'pair')} differ by over {_UNEQUAL_DB} "
            f"dB, most between {named(worst)} ({gaps[worst]:g} dB)"
        )
    loudest = max(ways, key=ways.__getitem__)
    if ways[loudest] > _SUSPECT_DBM:
        warnings.append(
            f"{ways[loudest]:g} dBm between {named(loudest)} is very strong: check that it is "
            "not a placeholder, or cut short"
        )
    return warnings
