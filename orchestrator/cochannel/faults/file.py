"""Reading and writing faults files."""

import json
import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.churn import MAX_EVENTS, TICK_S, WAYS_BACK, Churn, with_churn
from cochannel.faults.link_tables import LinkTables, table_lines
from cochannel.faults.model import (
    SWITCH_OFF,
    SWITCH_ON,
    Fault,
    Kind,
    Scenario,
    check_burst,
    in_order,
)
from cochannel.faults.paths import Paths, out_of_range
from cochannel.inputs import values
from cochannel.inputs.toml_lines import GivenTable, Table
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks import Network
from cochannel.options.declaring import File, declared
from cochannel.options.running import Faults, FaultTables
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.impairments import PERFECT, Clock, Link, LinkRule

FORMAT = 1
LINK_KEYS = {field.name: declared(Faults)[field.name].read for field in fields(Link)}
_RULE_KEYS = ("from", "to", "one_way", *LINK_KEYS)
_MORE = {Kind.PARTITION: ("one_way",), Kind.CLOCK: ("step",)}


def central_name(network: Network) -> str:
    """What files call the central agent: `central`, with as many `!` as set it apart from cells."""
    name = "central"
    while name in network.index:
        name += "!"
    return name


def read_scenario(
    source: File | FaultTables,
    network: Network,
    *,
    planned: bool = False,
    band: Collection[int] | None = None,
    default: Link = PERFECT,
    partial: bool = False,
    network_wide: bool = False,
    seed: int = 0,
) -> Scenario:
    """`planned` says whether the run has a central agent that takes part in the protocol.

    A `partial` network is one host's cells, so the file may name others. `network_wide` says
    whether messages pass beyond neighbours.
    """
    top = _top_table(source)
    top.allow(("format", "event", "link", "clock", "churn", "link_table"))
    top.check_format(FORMAT)
    paths = Paths(network, central_name(network) if planned else None, partial, network_wide)
    reader = _Reader(paths, default)
    events = sorted(((reader.fault(t), t) for t in top.tables("event")), key=lambda e: e[0].at)
    rules = tuple(rule for table in top.tables("link") for rule in reader.rules(table))
    clocks: dict[str, Clock] = {}
    for table in top.tables("clock"):
        clocks |= reader.clocks(table, clocks)
    warnings = _check_order(events) + _check_primaries(events, network, band)
    faults = with_churn([fault for fault, _ in events], reader.churns(top.tables("churn")), seed)
    links = LinkTables(paths, default.burst)
    for table in top.tables("link_table"):
        links.read(table)
    warnings += reader.warnings + links.warnings
    if not (default.loss or reader.loses or "loss" in links.measured):
        cause = "burst changes nothing, as no link has a loss"
        warnings += [str(table.error(cause, "burst")) for table in reader.bursting]
    if not (faults or rules or clocks or links.measured or isinstance(top, GivenTable)):
        warnings.append(f"{top.path}: the file holds no fault")
    return Scenario(faults, rules, clocks, tuple(warnings), links.measured)


def _top_table(source: File | FaultTables) -> Table:
    if isinstance(source, str | os.PathLike):
        return Table.read(Path(source))
    if not isinstance(source, Mapping):
        return GivenTable({"event": source}, "faults")
    return GivenTable({"event": [source]} if "kind" in source else source, "faults")


def with_struck(
    scenario: Scenario,
    event: Mapping[str, Any],
    at: float,
    paths: Paths,
    band: Collection[int] | None,
    default: Link,
) -> tuple[Scenario, Fault]:
    """Add an `[[event]]` that has no `at`. It is checked as it would be in the scenario's file."""
    if not isinstance(event, Mapping):
        raise InputError(f'a fault has keys, such as {{"kind": "heal"}}; not {quoted(str(event))}')
    table: Table = GivenTable({**event, "at": at}, f"the fault struck at {at:g} s")
    if "at" in event:
        raise table.error("it is struck now, so leave out at")
    reader = _Reader(paths, default)
    fault = reader.fault(table)
    if fault.kind is Kind.JOIN:
        cause = "a cell is absent until it joins, which only a scheduled fault can say"
        raise table.error(f"{cause}; crash it at the start, and use restart")

    def warnings_of(faults: Iterable[Fault]) -> Counter[str]:
        events = [(each, table) for each in faults]
        return Counter(_check_order(events) + _check_primaries(events, paths.network, band))

    faults, earlier = (
        in_order([*scenario.faults, fault]),
        [f for f in scenario.faults if f.at <= at],
    )
    warnings_of(faults)  # It refuses a fault that a later join rules out.
    own = warnings_of([*earlier, fault]) - warnings_of(earlier)
    warnings = (*scenario.warnings, *reader.warnings, *own)
    return replace(scenario, faults=faults, warnings=warnings), fault


class _Reader:
    def __init__(self, paths: Paths, default: Link) -> None:
        self.warnings: list[str] = []
        self.loses = False
        self.bursting: list[Table] = []
        self._default = default
        self._paths = paths
        self._network = paths.network
        self._partial = paths.partial
        self._central = central_name(paths.network)

    def fault(self, table: Table) -> Fault:
        kind = table.get("kind", _kind)
        if kind in (Kind.PRIMARY_ON, Kind.PRIMARY_OFF):
            return self._primary(table, kind)
        if kind is Kind.LINK:
            return self._timed_link(table)
        on_broker = kind in (Kind.BROKER_DOWN, Kind.BROKER_UP)
        table.allow(("at", "kind") if on_broker else ("at", "kind", "cells", *_MORE.get(kind, ())))
        at = table.get("at", values.seconds)
        if on_broker or (kind is Kind.HEAL and not table.values.get("cells")):
            return Fault(at, kind)
        cells, one_way = (
            table.get("cells", self._cells),
            table.optional("one_way", values.flag, False),
        )
        step = table.get("step", values.signed_seconds) if kind is Kind.CLOCK else 0.0
        if kind is Kind.PARTITION and not self._paths.crosses(set(cells)):
            cause = "this partition changes nothing, as its cells have no link to the rest"
            self.warnings.append(str(table.error(cause)))
        return Fault(at, kind, cells, one_way=one_way, step=step)

    def _timed_link(self, table: Table) -> Fault:
        if "cells" in table.values:
            raise table.error("a link names its cells in from and to", "cells")
        table.allow(("at", "kind", "until", *_RULE_KEYS))
        at = table.get("at", values.seconds)
        until = _until(table, at) if "until" in table.values else None
        one_way = table.optional("one_way", values.flag, False)
        return Fault(at, Kind.LINK, one_way=one_way, link=self._rule(table), until=until)

    def _primary(self, table: Table, kind: Kind) -> Fault:
        table.allow(("at", "kind", "channel", "cells"))
        at = table.get("at", values.seconds)
        cells = table.get("cells", self._cells) if "cells" in table.values else ()
        if CENTRAL in cells:
            raise table.error("the central agent has no radio to meet a primary user", "cells")
        return Fault(at, kind, cells, table.get("channel", _channel))

    def rules(self, table: Table) -> list[LinkRule]:
        table.allow(_RULE_KEYS)
        return self._rule(table).directions(table.optional("one_way", values.flag, False))

    def _rule(self, table: Table) -> LinkRule:
        changes = {key: table.get(key, LINK_KEYS[key]) for key in LINK_KEYS if key in table.values}
        if not changes:
            raise table.error(f"this link table sets none of {', '.join(LINK_KEYS)}")
        link = replace(self._default, **changes)
        try:
            check_burst(link.loss, link.burst)
        except InputError as error:
            raise table.error(str(error), "burst" if "burst" in changes else "loss") from None
        senders, receivers = (
            frozenset(table.get(key, self._cells)) if key in table.values else None
            for key in ("from", "to")
        )
        self.loses |= bool(changes.get("loss"))
        self.bursting += [table] * (changes.get("burst", 1) > 1)
        if senders and receivers:
            self._check_ends(senders, receivers, table)
        return LinkRule(senders, receivers, changes)

    def _check_ends(self, senders: frozenset[str], receivers: frozenset[str], table: Table) -> None:
        """Between two groups of cells, most pairs may be out of range, so long as one is not."""
        few, many = sorted((senders, receivers), key=len)
        if len(few) > 1 and any(self._paths.passes(a, b) for a in few for b in many):
            return
        pairs = ((a, b) for a in sorted(few) for b in sorted(many) if a != b or len(many) == 1)
        if apart := [pair for pair in pairs if not self._paths.passes(*pair)]:
            self.warnings.append(str(table.error(out_of_range(apart), "to")))

    def clocks(self, table: Table, earlier: Mapping[str, Clock]) -> dict[str, Clock]:
        """A key that this table leaves out stays as an `earlier` one has set it."""
        table.allow(("cells", "offset", "drift_ppm"))
        if table.values.keys() <= {"cells"}:
            raise table.error("this clock table sets neither offset nor drift_ppm")
        changes = {}
        if "offset" in table.values:
            changes["offset"] = table.get("offset", values.signed_seconds)
        if "drift_ppm" in table.values:
            changes["drift"] = table.get("drift_ppm", values.drift_ppm) / 1e6
        cells = table.get("cells", self._cells)
        return {cell: replace(earlier.get(cell, Clock()), **changes) for cell in cells}

    def churns(self, tables: list[Table]) -> list[Churn]:
        found: list[Churn] = []
        expected = 0.0
        for table in tables:
            table.allow(("mean_up", "mean_down", "until", "at", "cells", "kind"))
            if self._partial and "cells" not in table.values:
                cause = "churn with no cells draws for all, and this agent knows only its own"
                raise table.error(f"{cause}; give --network")
            up, down = (table.get(key, _mean) for key in ("mean_up", "mean_down"))
            at, kind = (
                table.optional("at", values.seconds, 0.0),
                table.optional("kind", _kind, Kind.CRASH),
            )
            if kind not in WAYS_BACK:
                raise table.error(f"the kinds of churn are {', '.join(WAYS_BACK)}", "kind")
            cells = table.optional("cells", self._cells, self._network.own)
            found.append(Churn(cells, up, down, at, _until(table, at), kind))
            if (expected := expected + found[-1].expected_events) > MAX_EVENTS:
                raise table.error(
                    f"this churn would draw about {expected:,.0f} events, and the limit is "
                    f"{MAX_EVENTS:,}; give longer means, fewer cells or an earlier until"
                )
        return found

    def _cells(self, value: Any, key: str) -> tuple[str, ...]:
        names = value if isinstance(value, list) else [value]
        if not names or not all(type(name) in (str, int) for name in names):
            raise InputError(f'{key} must list one or more cell ids, such as ["3", "17"]')
        return tuple(dict.fromkeys(self._cell(str(name)) for name in names))

    def _cell(self, name: str) -> str:
        if name in self._network.index or (self._partial and name not in (CENTRAL, self._central)):
            return name
        if name != self._central:
            hint = suggestion(name, self._network.ids[:10_000])
            raise InputError(f"the network has no cell {quoted(name)}{hint}")
        if self._paths.central is None:
            raise InputError("the central agent takes no part in this protocol; it only measures")
        return CENTRAL


def _kind(value: Any, key: str) -> Kind:
    try:
        return Kind(value.strip().lower() if isinstance(value, str) else value)
    except ValueError:
        hint = suggestion(str(value), map(str, Kind))
        raise InputError(
            f"unknown kind {quoted(str(value))}{hint}; the kinds are {', '.join(Kind)}"
        ) from None


def _mean(value: Any, key: str) -> float:
    return values.seconds(value, key, TICK_S)


def _until(table: Table, at: float) -> float:
    if (until := table.get("until", values.seconds)) <= at:
        raise table.error(f"until ({until:g} s) must be later than at ({at:g} s)", "until")
    return until


def _channel(value: Any, key: str) -> int:
    text = value.strip() if isinstance(value, str) else ""
    number = int(text) if text.isdecimal() and len(text) < 20 else value
    if type(number) is not int or not 0 <= number <= values.MAX_CHANNEL:
        most = f"{values.MAX_CHANNEL:,}"
        raise InputError(f"{key} must be one whole number from 0 to {most}, not {value!r}")
    return number


def _check_primaries(
    events: list[tuple[Fault, Table]],
    network: Network,
    band: Collection[int] | None,
) -> list[str]:
    """Warn of those that change nothing."""
    warnings = []
    places: dict[int, set[str]] = {}
    everywhere = {*network.ids, *(cell for fault, _ in events for cell in fault.cells)} - {CENTRAL}
    for fault, table in events:
        if fault.channel is None:
            continue
        before, cells = places.get(fault.channel, set()), set(fault.cells or everywhere)
        places[fault.channel] = before | cells if fault.kind is Kind.PRIMARY_ON else before - cells
        if fault.channel == 0 if band is None else fault.channel not in band:
            warnings.append(str(table.error(f"channel {fault.channel} is not in the band")))
        elif places[fault.channel] == before:
            warnings.append(str(table.error(f"this {fault.kind} changes nothing")))
    return warnings


def _check_order(events: list[tuple[Fault, Table]]) -> list[str]:
    """Refuse a join that comes too late, and warn of events that change nothing."""
    warnings = []
    powered: dict[str, bool] = {}
    parted: set[str] = set()
    paused: set[str] = set()
    late = {cell for fault, _ in events if fault.kind is Kind.JOIN for cell in fault.cells}
    broker_up = True
    for fault, table in events:
        idle = False
        if fault.kind is Kind.JOIN and any(cell in powered for cell in fault.cells):
            cause = "a cell is absent until it joins, so it cannot crash, restart or join earlier"
            raise table.error(f"{cause}; use restart to bring it back", "cells")
        on = {cell for cell in fault.cells if powered.get(cell, cell not in late)}
        if fault.kind in SWITCH_OFF or fault.kind in SWITCH_ON:
            idle = fault.kind in SWITCH_OFF and not on
            powered |= dict.fromkeys(fault.cells, fault.kind in SWITCH_ON)
            paused -= on
        elif fault.kind is Kind.PAUSE:
            idle, paused = on <= paused, paused | on
        elif fault.kind is Kind.RESUME:
            idle, paused = paused.isdisjoint(on), paused - on
        elif fault.kind is Kind.CLOCK:
            idle = not fault.step
        elif fault.kind is Kind.PARTITION:
            parted.update(fault.cells)
        elif fault.kind is Kind.HEAL:
            healed = parted.intersection(fault.cells or parted)
            idle, parted = not healed, parted - healed
        elif fault.kind in (Kind.BROKER_DOWN, Kind.BROKER_UP):
            idle = broker_up == (fault.kind is Kind.BROKER_UP)
            broker_up = fault.kind is Kind.BROKER_UP
        if idle:
            warnings.append(str(table.error(f"this {fault.kind} changes nothing")))
    return warnings


def scenario_text(scenario: Scenario, network: Network) -> str:
    """A faults file that gives this scenario again."""

    def names(cells: Any) -> str:
        return json.dumps([cell or central_name(network) for cell in cells], ensure_ascii=False)

    def keys(rule: LinkRule) -> list[str]:
        ends = {"from": rule.senders, "to": rule.receivers}
        named = [f"{key} = {names(sorted(cells))}" for key, cells in ends.items() if cells]
        return named + [f"{key} = {value!r}" for key, value in rule.changes.items()]

    lines = [f"format = {FORMAT}"]
    for fault in scenario.faults:
        lines += ["", "[[event]]", f"at = {fault.at!r}", f'kind = "{fault.kind}"']
        lines += [f"cells = {names(fault.cells)}"] if fault.cells else []
        lines += [] if fault.channel is None else [f"channel = {fault.channel}"]
        lines += [f"step = {fault.step!r}"] * (fault.kind is Kind.CLOCK)
        lines += [] if fault.until is None else [f"until = {fault.until!r}"]
        lines += ["one_way = true"] * fault.one_way + (keys(fault.link) if fault.link else [])
    for rule in scenario.rules:
        lines += ["", "[[link]]", "one_way = true", *keys(rule)]
    for cell, clock in scenario.clocks.items():
        lines += ["", "[[clock]]", f"cells = {names([cell])}", f"offset = {clock.offset!r}"]
        lines += [f"drift_ppm = {round(clock.drift * 1e6, 9)!r}"]
    lines += table_lines(scenario.measured, lambda cell: cell or central_name(network))
    return "\n".join(lines) + "\n"
