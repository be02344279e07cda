"""The page of topics and messages, which make_reference.py writes."""

import dataclasses
import inspect
import types
import typing
from typing import Any
from urllib.parse import unquote

from cochannel.setup.protocols import TABLE, built_in
from cochannel_agents.core.codec import wire_fields
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES, WIRE_VERSION
from cochannel_agents.mqtt.topics import Topics

PROTOCOLS = built_in() | {
    f"{name}+": entry.with_needs.cell_class for name, entry in TABLE.items() if entry.with_needs
}
PROTOCOLS |= {
    f"{name}*": entry.sharing.cell_class for name, entry in TABLE.items() if entry.sharing
}


TEMPLATE = """\
# Topics and messages

This page is generated from the source by `python docs/make_reference.py`.

## Topics

The [glossary](../glossary.md) explains *life*, *fact*, *keeper* and *hop slot*.

Everything is MQTT 3.1.1 at QoS 0, in clean sessions, with nothing retained. Run names and cell ids
are percent-encoded, so an id may hold `/`, `+`, `#`, spaces or accents.

{topics}

Those from `m` on are not signalling, and are counted apart from it.

### Dots

A dot stays a dot, unless the broker minds it: RabbitMQ takes it for a separator, and NATS 2.9
refuses it. There it is sent as `%2E`, which an ACL on that broker must name. Byte counts take a dot
as one byte on every broker.

A client finds out when it first meets a dot: from how a sender's topic arrives, or else by messages
to itself over a short second connection, whose bytes are not counted. It tries its own id in the
same way if that is long or holds `%` or `~` once encoded. A broker that changes or drops such a
topic is an error. Bridged brokers must treat dots alike.

## Payloads

A signalling message is one msgpack array of at most {limit} MiB:

```
[{version}, code, life, sequence number, position or nil, field, field, ...]
```

| Item | Meaning |
|---|---|
| {version} | The version of this format |
| code | The kind of message, from the table below |
| life | The millisecond at which the sender was switched on. It grows with each restart |
| sequence number | Counts the messages of one life, from 1 |
| position | The sender's, if the receiver may not have heard it yet. Only its radio reads it |

The topic names the sender. Fields come in the order given below. Those in brackets are left off the
end when they have their default value. A record such as `Ack` is a nested array. A payload of
another version or shape is dropped, and counted in the result's `malformed`.

## Messages

The kinds are the keys of a result's `messages_by_kind`. `dlf+` and `central+` are the forms
that `dlf` and `central` take on a network with [demands or separations](constraints.md), and
`central*` is its form on a [Wi-Fi band](wifi.md).

{messages}

### Values with a meaning of their own

An agent drops a message that has more fields than it knows. So that agents of all releases can
share a network, some things travel as special values of older fields.

| In | Value | Meaning |
|---|---|---|
| `nacks` | `seen` is −1 | To that cell: say which other channel you could take |
| `nacks` | `cell` is empty | The answer: `seen` is that channel, or −1 for none |
| `nacks` | `seen` is −2 | To that cell: move there, so that the sender can have your channel |
| `acks`, under `--mac` | `life` is negative | It is −1 − the life; `cell` is a list, with commas |
| `nacks`, under `--mac` | `seen` is −3 | `cell` is such a list, each with a `seen` of 0 |
| `neighbour-discovery` | `request` is −1 | The sender is leaving |
| `rows` of an `echo` | The sender's `colour` is −2 | Its subtree is bipartite by depth |
| `missing` of a `call` | A cell is named twice | A question: has that cell long been off the air? |
| `neighbours` of a report | A cell is named twice | The sender has forgotten that cell |
| `neighbours` of a report | The sender names itself | It may be recalled for a better plan |

## States

A `State` field holds the sender's whole state, whose type depends on the protocol.

{states}

## Records

{records}
"""


def table(header: str, rows: list[tuple[Any, ...]]) -> str:
    lines = [header.split(","), ["---"] * len(header.split(",")), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def topics() -> str:
    run = Topics("RUN")
    meanings = [
        (run.cell("SENDER"), "To the cell's neighbours, which subscribe once they have heard it"),
        (run.tile(("X", "Y"), "SENDER"), "To all in range: the map tile that holds the sender"),
        (run.everyone("SENDER"), "To every cell, in a network-wide protocol"),
        (run.direct("RECEIVER", "SENDER"), "To one cell"),
        (run.reports("SENDER"), "To the central agent"),
        (run.plan(), "From the central agent to every cell"),
        (run.plan("RECEIVER"), "From the central agent to one cell"),
        (run.telemetry("SENDER"), "Numbered facts and counters, for the recorder"),
        (run.receipts("RECEIVER"), "How many of an agent's facts the recorder has, or a poll"),
        (run.roll_call(), "`central` or `watch --view` asks the agents to make themselves known"),
        (run.bulletins(), "The launcher of a `run` answers for its agents, with their channels"),
        (run.presence("CELL"), "An agent that was started by hand claims its id"),
        (run.echo("CLIENT"), "To itself, to find out whether an ACL lets its messages pass"),
        (run.clock_claims("SENDER"), "To every deployed host: the sender keeps the time"),
        (
            run.clock_exchange("RECEIVER", "SENDER"),
            "Asks the keeper for the time, answers, or names a later life of the receiver",
        ),
        (run.carrier("SENDER"), "Under `--mac`: when the sender's frame takes the air"),
        (run.carrier_in(("X", "Y"), "SENDER"), "The same, from a cell that has a position"),
        (run.on_air("SENDER"), "For sensing: what the sender's radio is programmed to transmit"),
        (
            run.on_air_in(("X", "Y"), "SENDER"),
            "The same, from a cell that scans and has a position",
        ),
        (
            run.on_air_to("RECEIVER", "SENDER"),
            "Asks for those reports, or says that it is off. From a real AP: a heartbeat",
        ),
        (run.on_air_to("", "SENDER"), "Once any cell observes: its reports, for the air server"),
        (run.on_air_to("RECEIVER"), "From the air server: asks for those, or tells what it feels"),
    ]
    return table("Topic,Use", [(f"`{unquote(route.topic)}`", use) for route, use in meanings])


def type_name(hint: Any, records: dict[str, type]) -> str:
    """Also collects the named tuples that it meets."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        if any(isinstance(part, typing.TypeVar) for part in parts):
            return "State"
        return " or ".join(type_name(part, records) for part in parts)
    if origin is tuple and parts[-1] is Ellipsis:
        return f"list of {type_name(parts[0], records)}"
    if origin is tuple:
        return f"({', '.join(type_name(part, records) for part in parts)})"
    if hasattr(hint, "_fields") and hint.__name__ not in records:
        records[hint.__name__] = hint
        fields(hint, records)
    if records.get(getattr(hint, "__name__", ""), hint) is not hint:
        raise ValueError(f"two records are called {hint.__name__}; rename one")
    return "nil" if hint in (None, type(None)) else hint.__name__


def fields(kind: type, records: dict[str, type]) -> str:
    hints = typing.get_type_hints(kind)
    optional = dict.fromkeys(hints, False)
    if dataclasses.is_dataclass(kind):
        optional = {f.name: f.default is not dataclasses.MISSING for f in wire_fields(kind)}
    named = {name: f"`{name}`: {type_name(hints[name], records)}" for name in optional}
    return ", ".join(f"[{text}]" if optional[name] else text for name, text in named.items())


def page() -> str:
    records: dict[str, type] = {}
    declared = {message for protocol in PROTOCOLS.values() for message in protocol.messages}
    talking = {name: each for name, each in PROTOCOLS.items() if each.messages}
    messages = []
    for message in sorted(declared, key=lambda message: (message.code, message.kind)):
        users = [f"`{name}`" for name, each in PROTOCOLS.items() if message in each.messages]
        meaning = " ".join((inspect.getdoc(message) or "").split())
        used_by = "all" if len(users) == len(talking) else ", ".join(users)
        row = (message.code, f"`{message.kind}`", used_by, meaning, fields(message, records))
        messages.append(row)
    states = [(f"`{name}`", type_name(p.state_type, records)) for name, p in talking.items()]
    layouts = [(name, fields(records[name], records)) for name in sorted(records)]
    return TEMPLATE.format(
        version=WIRE_VERSION,
        limit=MAX_PAYLOAD_BYTES // 2**20,
        topics=topics(),
        messages=table("Code,Kind,Protocols,Meaning,Fields", messages),
        states=table("Protocol,State", states),
        records=table("Record,Fields", layouts),
    )
