"""Counts of messages and bytes, and the sizes of MQTT 3.1.1 packets."""

import operator
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import TypeAlias

SUBSCRIBE = "subscribe"
"""Subscriptions to signalling topics. They count as signalling."""
TELEMETRY = "telemetry"
CONNECTION = "connection"
MALFORMED = "malformed"
CLOCK = "clock"
"""What agents on different hosts exchange to agree on the time."""
SENSING = "air sensing"
"""The emulation of it. With a space, since no message's class can have that name."""
NOT_SIGNALLING = (TELEMETRY, CONNECTION, MALFORMED, CLOCK, SENSING)

CONNACK_BYTES = 4
BARE_PACKET_BYTES = 2
"""PINGREQ, PINGRESP and DISCONNECT."""


@dataclass(slots=True)
class Tally:
    """One client's traffic in one kind of message."""

    published: int = 0
    repeated: int = 0
    """Of those published: sent only in case an earlier one was lost."""
    payload_bytes: int = 0
    """Of those published."""
    delivered: int = 0
    """By the MQTT broker."""
    inaudible: int = 0
    """Of those delivered: dropped by the radio."""
    lost: int = 0
    """Of those delivered: dropped by injected loss or a partition."""
    bytes_out: int = 0
    bytes_in: int = 0
    received: int = 0
    """By the protocol."""
    overflowed: int = 0
    """Of those delivered: dropped, since too many were waiting to be heard."""
    heard_bytes: int = 0
    """On a control channel of finite speed: the sizes on the air of those that were received."""

    @property
    def wire_bytes(self) -> int:
        return self.bytes_out + self.bytes_in

    def add(self, other: "Tally") -> None:
        Tally.__init__(self, *map(operator.add, _counts(self), _counts(other)))

    def count_publish(self, topic: str, payload: bytes, repeat: bool = False) -> int:
        """Returns the size of the packet, which is the same when the broker passes it on."""
        size = publish_bytes(topic, payload)
        self.published += 1
        self.repeated += repeat
        self.payload_bytes += len(payload)
        self.bytes_out += size
        return size

    def count_delivery(self, topic: str, payload: bytes) -> None:
        self.delivered += 1
        self.bytes_in += publish_bytes(topic, payload)

    def count_subscribe(self, filters: Collection[str]) -> None:
        """One SUBSCRIBE and its SUBACK."""
        self.bytes_out += _packet_bytes(2 + sum(3 + len(each) for each in filters))
        self.bytes_in += _packet_bytes(2 + len(filters))

    def count_connect(self, *texts: str | None) -> None:
        """A CONNECT with this client id, user name and password, and its CONNACK."""
        sizes = (2 + len(text.encode()) for text in texts if text is not None)
        self.bytes_out += _packet_bytes(10 + sum(sizes))
        self.bytes_in += CONNACK_BYTES


TALLY_FIELDS = tuple(field.name for field in fields(Tally))
_counts = operator.attrgetter(*TALLY_FIELDS)

Traffic: TypeAlias = defaultdict[str, Tally]
"""By kind of message."""

Snapshot: TypeAlias = tuple[tuple[str, tuple[int, ...]], ...]


def new_traffic() -> Traffic:
    return defaultdict(Tally)


def snapshot(traffic: Traffic) -> Snapshot:
    return (*((kind, _counts(tally)) for kind, tally in traffic.items()),)


def publish_bytes(topic: str, payload: bytes) -> int:
    """A PUBLISH at QoS 0, which has no packet id and no acknowledgement."""
    remaining = 2 + len(topic if topic.isascii() else topic.encode()) + len(payload)
    return remaining + 2 if remaining < 128 else _packet_bytes(remaining)


def _packet_bytes(remaining: int) -> int:
    return remaining + (2 if remaining < 128 else 1 + (remaining.bit_length() + 6) // 7)
