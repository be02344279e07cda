"""The class attributes of a user's protocol, each checked and named if it is wrong."""

import os
import re
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.requirements import MAX_CHANNEL
from cochannel_agents.core.wire import Message, reader
from cochannel_agents.parts.discovering import Discovering
from cochannel_agents.parts.policy import Policy
from cochannel_agents.user_protocols.blame import MisuseError, Source

FIELD_TYPES = "int, float, str, bool, X | None, a tuple or a NamedTuple"
_COUNTED = ("hops", "planned")
"""These switches are used as 0 or 1. Of the others, only the truth matters."""
_SWITCHES = (*_COUNTED, "exclusive", "direct", "network_wide", "looks_ahead", "durable")


def check_attributes(own: type[Protocol]) -> None:
    messages = own.messages
    if not isinstance(messages, tuple) or not all(
        isinstance(each, type) and issubclass(each, Message) for each in messages
    ):
        raise MisuseError("`messages` must be a tuple of Message subclasses, such as (Claim,)")
    if own.objective not in ("count", "throughput"):
        raise MisuseError(f"`objective` must be 'count' or 'throughput', not {own.objective!r}")
    if not band_of(own) and own.objective == "throughput":
        raise MisuseError("objective 'throughput' needs a band, such as default_channels = (1, 2)")
    if own.planned:
        raise MisuseError("the central agent cannot plan for your own protocol")
    for name in _SWITCHES:
        value = getattr(own, name)
        countable = isinstance(value, Real) or hasattr(value, "dtype")
        misleading = isinstance(value, str | tuple)  # Such as "no", or `False,`.
        if misleading or (name in _COUNTED and not countable):
            raise MisuseError(f"`{name}` must be True or False, not {value!r}")
    try:
        hash(own.state_type)  # Codecs are cached by it, whatever the base class.
        if issubclass(own, Discovering):
            reader(own.state_type)
    except (TypeError, ValueError):
        raise MisuseError(f"`state_type` must be {FIELD_TYPES}, not {own.state_type!r}") from None


def band_of(own: type[Protocol]) -> tuple[int, ...] | None:
    """Its `default_channels` as Python's own numbers."""
    given: Any = own.default_channels
    if given is None:
        return None
    if isinstance(given, Collection) and not isinstance(given, str | bytes):
        whole = [c for c in given if isinstance(c, Integral) and not isinstance(c, bool)]
        band = tuple(int(each) for each in whole if 0 <= int(each) <= MAX_CHANNEL)
        if len(set(band)) == len(given):
            return band or None
    raise MisuseError(
        f"`default_channels` must list different channels, such as (1, 2, 3, 4); not {given!r:.60}"
    )


def files_of(own: type[Protocol], source: Source, folder: Path) -> tuple[str, ...]:
    """The paths of those that it lists in `files`, which must be within this folder.

    A protocol that is older than `files` may use that name for anything. So if the class has a
    use of its own for it, nothing is refused, and only what does name such a file is taken.
    """
    given: Any = getattr(own, "files", None)
    if callable(given) or isinstance(given, dict | None) or hasattr(given, "__get__"):
        return ()
    listed = given if isinstance(given, tuple | list) else [given]
    names = [str(each) for each in listed if isinstance(each, str | PurePath)]
    flaws = {name: _flaw_of(name, folder) for name in names}
    if not _uses_files(own, source) and given:
        if listed is not given or len(names) < len(listed):
            cause = 'must be a tuple of file names, such as ("weights.npy",)'
            raise MisuseError(f"`files` {cause}; not {given!r:.60}")
        for name in filter(flaws.get, names):
            raise MisuseError(f"`files` names {name!r}, {flaws[name]}")
    return tuple(sorted({os.path.normpath(folder / name) for name in names if not flaws[name]}))


def _flaw_of(name: str, folder: Path) -> str | None:
    path = os.path.normpath(folder / name)
    if not Path(path).is_relative_to(folder):
        return f"which is outside {folder}; move it there"
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return f"but {folder} has no such file to read"
    return None


def _uses_files(own: type[Protocol], source: Source) -> bool:
    """Whether its code reads or sets the attribute. No `Policy` is older than our meaning of it."""
    classes = (re.escape(each.__name__) for each in own.__mro__)
    owners = "|".join(["self", "cls", "__class__", r"type\(self\)", *classes])
    use = re.compile(rf"\b({owners})\.files\b".encode())
    texts = (source.text, *(text for _, text in source.helpers))
    return not issubclass(own, Policy) and any(map(use.search, texts))
