"""What `--mix` is given."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.objects import protocol_name
from cochannel.inputs.wording import quoted

Shares: TypeAlias = Mapping[Any, float | str] | list[str] | str | None
"""By name or class, or text such as `anneal=0.3` and `anneal=30%,mine.py:Mine=0.1`."""


def shares(given: object, flag: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for key, share in given.items() if isinstance(given, Mapping) else _pairs(given, flag):
        if (name := protocol_name(key, f"each protocol of {flag}")) in found:
            raise InputError(f"{flag} gives {quoted(name)} twice")
        found[name] = values.share(share, f"{flag}: the share of {name}")
    if (total := math.fsum(found.values())) > 1 + 1e-9:
        raise InputError(f"{flag}: the shares add up to {total:.10g}, and may be at most 1")
    return found


def _pairs(given: object, flag: str) -> list[tuple[str, str]]:
    texts = [given] if isinstance(given, str) else given
    if not (isinstance(texts, list | tuple) and all(isinstance(each, str) for each in texts)):
        raise InputError(f"{flag} must give shares by protocol, such as {{'anneal': 0.3}}")
    pairs = []
    for text in (part for each in texts for part in each.split(",")):
        name, _, share = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f"{flag} must be P=SHARE, such as anneal=0.3; not {quoted(text)}")
        pairs.append((name, share))
    return pairs
