"""The `[[link_table]]` tables of a faults file: from measurements to what each link does when."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from statistics import fmean
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.faults.model import check_burst
from cochannel.faults.paths import Paths, out_of_range
from cochannel.faults.table_files import UNITS, Asked, Found, Reading, link_value, read_readings
from cochannel.inputs import limits, values
from cochannel.inputs.text import respelt
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.wording import counted, listed, quoted, suggestion
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.impairments import Measured, Series

HARDLY_ANY = 0.95
"""A table in which every link loses more than this is probably on another scale."""
_KEYS = (
    "file",
    "rows",
    "values",
    "at",
    "channel",
    "scale",
    "one_way",
    "partial",
    "assign",
    "sheet",
)

_Way: TypeAlias = tuple[str, str, str]
"""A key of `Link`, a sender and a receiver."""


class LinkTables:
    """Keeps only the links on which messages can pass, so that no other lengthens the round."""

    def __init__(self, paths: Paths, burst: float) -> None:
        self.measured: dict[str, dict[str, dict[str, Series]]] = {}
        self.warnings: list[str] = []
        self._paths, self._network, self._burst = paths, paths.network, burst

    def read(self, table: Table) -> None:
        table.allow(_KEYS)
        cyclic = table.optional("assign", _is_cyclic, False)
        found = self._found(table, cyclic)
        if found.unread:
            unread = listed([*map(quoted, found.unread)])
            self._warn(table, f"not used: {unread}; only a [[link]] or a flag can set that")
        readings = self._in_turn(found, table) if cyclic else found.readings
        matrix = found.rows is not None
        ways, named = self._gathered(readings, matrix, table)
        foreign = named.isdisjoint([*self._network.ids, CENTRAL]) and not self._paths.partial
        if table.optional("partial", values.flag, False):
            if foreign:
                self._warn(table, _no_match(named))
        elif foreign:
            raise table.error(_no_match(named), "file")
        else:
            self._check_cover(ways, named, matrix and not cyclic, table)
        self._check_values(ways, table)
        start = table.optional("at", values.seconds, 0.0)
        for (key, sender, receiver), series in ways.items():
            own = self.measured.setdefault(key, {}).setdefault(receiver, {})
            later = tuple((start + time, value) for time, value in series)
            earlier = (each for each in own.get(sender, ()) if each[0] < later[0][0])
            own[sender] = (*earlier, *later)

    def _found(self, table: Table, cyclic: bool) -> Found:
        name = table.optional("values", _name, None)
        scale = table.optional("scale", _scale, 1.0)
        if cyclic and self._paths.partial:
            cause = "taking rows in turn needs all the cells, and this agent knows only its own"
            raise table.error(f"{cause}; give --network", "assign")
        if "rows" in table.values:
            if not table.values.keys().isdisjoint(("file", "sheet")):
                raise table.error("give either file or rows", "rows")
            return Found(_inline(table, table.get("values", _name), scale))
        path = table.path.parent / table.get("file", _file)
        order = None if self._paths.partial else self._network.ids
        sheet = table.optional("sheet", lambda value, _: str(value), None)
        try:
            return read_readings(
                path, Asked(name, scale, order, self._network.index, sheet, cyclic)
            )
        except InputError as error:
            raise table.error(str(error), "file") from None

    def _in_turn(self, found: Found, table: Table) -> Iterator[Reading]:
        """Cell i has row i modulo the rows. Those of a list are its names, as they first come."""
        readings, ids = list(found.readings), self._network.ids
        rows = found.rows or list(dict.fromkeys(end for each in readings for end in each[:2]))
        row_of = dict(zip(ids, cycle(rows), strict=False))
        links = defaultdict(list)
        for sender in row_of:
            for receiver in self._paths.hearers(sender):
                links[row_of[sender], row_of[receiver]].append((sender, receiver))
        count = sum(len(links[each.sender, each.receiver]) for each in readings)
        limits.check_link_count(count, table.path, table.line("assign"), "values for links")
        if self._paths.central:
            self._warn(table, "the central agent takes no row, so the flags apply to its links")
        for each in readings:
            for sender, receiver in links[each.sender, each.receiver]:
                yield each._replace(sender=sender, receiver=receiver)

    def _gathered(
        self, readings: Iterable[Reading], matrix: bool, table: Table
    ) -> tuple[dict[_Way, Series], set[str]]:
        """And every cell that is named."""
        channel, one_way = table.values.get("channel"), table.optional("one_way", values.flag, None)
        found: defaultdict[_Way, list[Reading]] = defaultdict(list)
        mirrored: defaultdict[_Way, list[Reading]] = defaultdict(list)
        named: set[str] = set()
        apart: dict[tuple[str, str], None] = {}
        cells, first = self._network.index, None
        for each in readings:
            if channel is not None and each.channel != str(channel):
                continue
            sender, receiver = self._agent(each.sender), self._agent(each.receiver)
            named.update((sender, receiver))
            first = each.time if first is None else min(first, each.time)
            if self._paths.passes(sender, receiver):
                found[UNITS[each.name].key, sender, receiver].append(each)
                if each.name.startswith("rtt") if one_way is None else not one_way:
                    mirrored[UNITS[each.name].key, receiver, sender].append(each)
            elif sender != receiver and sender in cells and receiver in cells:
                apart[min(sender, receiver), max(sender, receiver)] = None
        if first is None:
            which = "" if channel is None else f" on channel {channel!r}"
            raise table.error(f"the table has no value for any link{which}", "file")
        ways = mirrored | found
        if apart and not (matrix and ways):  # A matrix cannot help having all pairs.
            self._warn(table, out_of_range(list(apart)))
        if again := sum(len({r[4:] for r in own}) < len(own) for own in found.values()):
            self._warn(table, f"the mean counts for {counted(again, 'link')} given twice at a time")
        return {way: _series(own, first) for way, own in ways.items()}, named

    def _agent(self, name: str) -> str:
        return CENTRAL if name == self._paths.central else respelt(name, self._network.index)

    def _check_cover(
        self, ways: dict[_Way, Series], named: set[str], matrix: bool, table: Table
    ) -> None:
        network, ids = self._network, self._network.ids
        excused = named | network.fixed
        needed = (c for c, near in zip(ids, network.neighbours, strict=True) if near or matrix)
        if missing := [quoted(cell) for cell in needed if cell not in excused]:
            raise table.error(
                f"the table has nothing for {counted(len(missing), 'cell')} of the network: "
                f"{listed(missing)}; add partial = true if their links are to stay as they are",
                "file",
            )
        strangers = sorted(named.difference(ids, [CENTRAL, "central"]))
        if strangers and not self._paths.partial:
            self._warn(
                table, f"not in the network, and left out: {listed([*map(quoted, strangers)], 5)}"
            )
        given = {way[1:] for way in ways}
        directed = ((ids[a], ids[b]) for a, near in enumerate(network.neighbours) for b in near)
        directed = (ends for ends in directed if network.fixed.isdisjoint(ends))
        if bare := [f"{quoted(a)} to {quoted(b)}" for a, b in directed if (a, b) not in given]:
            cause = f"no value is given for {counted(len(bare), 'direction')} ({listed(bare, 3)})"
            self._warn(table, f"{cause}, where the flags apply; one_way = false mirrors a row")

    def _check_values(self, ways: dict[_Way, Series], table: Table) -> None:
        losses = {value for way, own in ways.items() if way[0] == "loss" for _, value in own}
        try:
            check_burst(max(losses - {1}, default=0), self._burst)
        except InputError as error:
            raise table.error(str(error), "file") from None
        if losses and HARDLY_ANY < min(losses) < 1:
            cause = f"no link delivers more than {1 - min(losses):.2%} of its messages"
            self._warn(table, f"{cause}; if the values are on another scale, set scale")

    def _warn(self, table: Table, cause: str) -> None:
        self.warnings.append(str(table.error(cause, "file")))


def _no_match(named: set[str]) -> str:
    return (
        f"no name in the table matches a cell ({listed([*map(quoted, sorted(named))], 5)}); "
        'with assign = "cyclic", the cells take its rows in turn'
    )


def _series(readings: list[Reading], first: float) -> Series:
    """Rows with no channel are the link's own. Without any, it has the mean over its channels.

    Dates count from the table's `first`. A link was as it was first measured from then on.
    """
    own = [each for each in readings if not each.channel] or readings
    by_time: dict[float, dict[str, list[float]]] = {}
    for each in own:
        by_time.setdefault(each.time, {}).setdefault(each.channel, []).append(each.value)
    latest: dict[str, float] = {}
    series: list[tuple[float, float]] = []
    for time in sorted(by_time):
        latest |= {channel: fmean(found) for channel, found in by_time[time].items()}
        value = fmean(latest.values())
        if not series or value != series[-1][1]:
            since = round(time - first, 6) if series else 0.0
            series.append((since if own[0].dated else time, value))
    return tuple(series)


def _inline(table: Table, name: str, scale: float) -> Iterator[Reading]:
    rows, line = table.values["rows"], table.line("rows")
    for row in rows if isinstance(rows, list) else [rows]:
        match row:
            case [str(sender), str(receiver), int() | float() as time, value] if (
                sender and receiver and 0 <= time <= values.MAX_SECONDS
            ):
                found = link_value(str(value), name, scale, table.path, line)
                yield Reading(sender, receiver, name, found, float(time))
            case _:
                cause = f'each row is ["from", "to", time, value], not {quoted(str(row))}'
                raise table.error(cause, "rows")


def table_lines(measured: Measured, name: Callable[[str], str]) -> Iterator[str]:
    """With the values inside, so that the faults file needs no other."""
    for key, by_receiver in measured.items():
        held = "latency_s" if key == "latency" else key
        yield from ("", "[[link_table]]", f'values = "{held}"', "partial = true", "rows = [")
        for receiver, by_sender in by_receiver.items():
            for sender, series in by_sender.items():
                rows = ([name(sender), name(receiver), *each] for each in series)
                yield from (f"{json.dumps(row, ensure_ascii=False)}," for row in rows)
        yield "]"


def _name(value: Any, key: str) -> str:
    if not (isinstance(value, str) and value in UNITS):
        hint = suggestion(str(value), UNITS)
        raise InputError(f"{key} must be one of {', '.join(UNITS)}, not {quoted(str(value))}{hint}")
    return value


def _is_cyclic(value: Any, key: str) -> bool:
    if value != "cyclic":
        raise InputError(f'{key} can only be "cyclic", not {quoted(str(value))}')
    return True


def _file(value: Any, key: str) -> str:
    if not (isinstance(value, str) and value):
        raise InputError(f"{key} must be the name of a file, not {value!r}")
    return value


def _scale(value: Any, key: str) -> float:
    if (scale := values.number(value, key)) <= 0:
        raise InputError(f"{key} must be above 0, not {value}")
    return scale
