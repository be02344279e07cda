"""Floors as people write them."""

import re
from collections.abc import Sequence

from cochannel.errors import InputError
from cochannel.inputs.limits import Source
from cochannel.inputs.wording import quoted

LOWEST, HIGHEST = -20, 200

_GROUND = ("g", "gf", "ground", "eg", "erdgeschoss", "rdc", "pb")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_FILLER = re.compile(r"\b(floor|level|storey|story|lvl|fl|etage|étage)(?![a-z])\.?")
_ABOVE = re.compile(r"[lf]? ?([+-]?[0-9]{1,9})(?:[.,]0+|\.)? ?(?:st|nd|rd|th|er|e|f|/f|og)?")
_BELOW = re.compile(r"(?:basement|b) ?-?(0?[1-9][0-9]?)?f?")


def floors_in(
    texts: Sequence[str], lines: Sequence[int], source: Source
) -> tuple[list[int], list[str]]:
    """Each one's level, and warnings where the numbering could be meant otherwise."""
    first: dict[str, int] = {}
    for text, line in zip(texts, lines, strict=True):
        first.setdefault(text, line)
    levels = {text: _level(text, source, line) for text, line in first.items()}
    used, warnings = set(levels.values()), []
    ground = next((text for text in levels if _bare(text) in _GROUND), None)
    basement = next((text for text in levels if _BELOW.fullmatch(_bare(text))), None)
    if ground is not None and 1 not in used and max(used) > 1:
        warnings.append(
            f"the floor {quoted(ground)} (line {first[ground]}) is read as 0, and none is 1: if "
            "floor 2 lies directly above it, write it as 1"
        )
    elif basement is not None and 0 not in used and max(used) > 0:
        warnings.append(
            f"the floor {quoted(basement)} (line {first[basement]}) is read as "
            f"{levels[basement]}, and none is 0 or G: if floor 1 is the ground floor, write the "
            "first basement as 0"
        )
    return [levels[text] for text in texts], warnings


def _bare(text: str) -> str:
    return " ".join(_FILLER.sub("", text.casefold().replace("\N{MINUS SIGN}", "-")).split())


def _level(text: str, source: Source, line: int) -> int:
    bare = _bare(text)
    if bare in _GROUND:
        return 0
    if bare in _ORDINALS:
        return _ORDINALS.index(bare) + 1
    if below := _BELOW.fullmatch(bare):
        level = -int(below[1] or 1)
    elif above := _ABOVE.fullmatch(bare):
        level = int(above[1])
    else:
        what = f"the floor {quoted(text)} is ambiguous" if text else "the floor is empty"
        raise InputError(f"{what}: write a whole number, or such as G, B1 or 2nd", source, line)
    if not LOWEST <= level <= HIGHEST:
        cause = f"a floor must be from {LOWEST} to {HIGHEST}, not {quoted(text)}"
        raise InputError(cause, source, line)
    return level
