"""Several protocols in one network: which cells run which, and whether they can share it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.objects import check_distinct
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks import Network
from cochannel.options.declaring import declared
from cochannel.options.running import Emulating
from cochannel.setup.constraints import serving
from cochannel.setup.parameters import changes_of, parameters_of, why_unknown
from cochannel.setup.protocols import TABLE, Entry, entry_of
from cochannel.setup.user_protocol import is_own, short_name
from cochannel_agents.core.protocol import Protocol, draw
from cochannel_agents.core.settings import Changes


class Group(NamedTuple):
    """The cells that run one protocol, and the settings that are theirs alone."""

    name: str
    protocol: type[Protocol]
    objective: str
    set: Changes
    cells: tuple[str, ...] = ()


def lone_group(
    network: Network, name: str, options: Emulating, band: tuple[int, ...] | None
) -> Group:
    protocol, objective = serving(network, name, options, band)
    return Group(name, protocol, objective, changes_of(protocol, name, options.set))


def mixed_groups(
    network: Network, first: str, options: Emulating, band: tuple[int, ...] | None
) -> tuple[Group, ...]:
    """That of `--protocol` comes first. There are none without `--mix` or a column of protocols."""
    members = _members(network, first, options.mix or {}, options.seed)
    entries = {name: entry_of(name) for name in members}
    _check_sharing(entries, options)
    groups = []
    for name, cells in members.items():
        own = _options_for(name, entries, options)
        try:
            groups.append(lone_group(network, name, own, band)._replace(cells=cells))
        except InputError as error:
            if name == first:
                raise
            raise InputError(f"--mix {name}: {error}") from None
    return tuple(groups)


def _members(
    network: Network, first: str, shares: Mapping[str, float], seed: int
) -> dict[str, tuple[str, ...]]:
    """The cells of each protocol. The shares are of the cells for which no column names one."""
    cells = [cell for cell in network.cells if not cell.fixed]
    named = [first, *shares]
    texts = {cell.protocol: cell.id for cell in reversed(cells) if cell.protocol}
    if not (shares or texts or "protocol" in (network.columns or ())):
        return {}
    _check_names(named)
    meant = {text: _in_column(text, named, cell, network.name) for text, cell in texts.items()}
    runs = {cell.id: meant[cell.protocol] for cell in cells if cell.protocol}
    free = [cell.id for cell in cells if not cell.protocol]
    if not free and any(shares.values()):
        raise InputError("--mix has no cell to draw, since the column gives each its protocol")
    runs |= _drawn(free, {name: share for name, share in shares.items() if name != first}, seed)
    others = sorted({*shares, *meant.values()} - {first}, key=short_name)
    return {
        name: tuple(cell.id for cell in cells if runs.get(cell.id, first) == name)
        for name in (first, *others)
    }


def _drawn(cells: Sequence[str], shares: Mapping[str, float], seed: int) -> dict[str, str]:
    """The seed puts the cells in an order, and each protocol takes a stretch of it.

    The last of several takes its stretch from the far end, so two shares never move each other.
    """
    order = sorted(cells, key=lambda cell: (draw("mix", seed, cell), cell))
    names, start = sorted(shares, key=short_name), 0.0
    runs: dict[str, str] = {}
    for name in names:
        if name == names[-1] != names[0]:
            start = max(start, 1 - shares[name])
        ends = (start, start := start + shares[name])
        low, high = (math.floor(round(end * len(order), 6) + 0.5) for end in ends)
        runs |= dict.fromkeys(order[low:high], name)
    return runs


def _check_names(names: Sequence[str]) -> None:
    """Hosts keep the user's files in different places, so only a class's name tells it apart."""
    check_distinct(list(names), "--mix")
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(short_name(name), name)) != name:
            raise InputError(f"--mix: {other} and {name} have one name; give each class its own")


def _in_column(text: str, named: Sequence[str], cell: str, source: str) -> str:
    """A network may come from a run folder or a stranger, so it never has a file loaded."""
    if text in TABLE:
        return text
    for name in filter(is_own, named):
        if short_name(name) == text.rpartition(":")[2]:
            return name
    if (usual := "-".join(text.lower().replace("_", " ").split())) in TABLE:
        return usual
    cause = f"cell {quoted(cell)} has the protocol {quoted(text)}{suggestion(text, TABLE)}"
    raise InputError(
        f"{cause}, which is not built in. Code is never loaded on a network's word: for a class "
        "of your own, also give --mix FILE.py:CLASS=0",
        source,
    )


def _check_sharing(entries: Mapping[str, Entry], options: Emulating) -> None:
    classes = {name: entry.plain.cell_class for name, entry in entries.items()}
    for name, protocol in classes.items() if len(classes) > 1 else ():
        other = next(each for each in classes if each != name)
        cause = f"--mix: {name} cannot share a network with {other}"
        if protocol.planned:
            raise InputError(f"{cause}, since its central agent plans for every cell")
        if protocol.hops:
            raise InputError(f"{cause}, since its hops need every neighbour to keep to them")
    wide = [name for name, protocol in classes.items() if protocol.network_wide]
    if options.bitrate and 0 < len(wide) < len(classes):
        raise InputError(
            f"--mix: {wide[0]} reaches cells out of range, so it cannot share a control channel "
            "of finite speed with a protocol that does not; leave out --bitrate"
        )


def _options_for(name: str, entries: Mapping[str, Entry], options: Emulating) -> Emulating:
    """An option goes to the protocols that have a use for it. If none has, each refuses it."""
    entry, everyone, given = entries[name], entries.values(), options.set or {}
    if cause := next(filter(None, (why_unknown(key, everyone) for key in given)), None):
        raise InputError(f"--set: {cause}")
    spared = {
        key: option.default
        for key, option in declared(Emulating).items()
        if not entry.has_use_for(key) and any(each.has_use_for(key) for each in everyone)
    }
    aim = options.objective
    if aim not in entry.aims and any(aim in each.aims for each in everyone):
        spared["objective"] = None
    known = parameters_of(entry)
    return replace(options, **spared, set={key: given[key] for key in given if key in known})
