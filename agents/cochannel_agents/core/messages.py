"""The messages that several protocols share.

A field that is `kw_only` has no place of its own on the wire. `released_wire` packs it into another
field, in a form that agents of every release can read.
"""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from cochannel_agents.core.wire import Message

State = TypeVar("State")
"""What a cell tells its neighbours about itself. Each protocol has a type of its own for it."""
Allocation = TypeVar("Allocation")
"""What the central agent gives a cell: channels, or a hop slot. It is the cell's state."""


# Between neighbours.


class Ack(NamedTuple):
    """The sender has heard this request of this life of this cell."""

    cell: str
    life: int
    request: int


class Nack(NamedTuple):
    """A negative acknowledgement: the sender waits for this cell, and has heard it up to `seen`.

    `seen` is a sequence number. The cell answers if its state has changed since, so 0 always draws
    an answer.
    """

    cell: str
    seen: int


@dataclass(frozen=True)
class AskForSpare:
    """Each of these cells is to say which other channel it could take."""

    cells: tuple[str, ...]


@dataclass(frozen=True)
class Spare:
    """The lowest other channel that the sender could take, if there is one."""

    channel: int | None


@dataclass(frozen=True)
class AskToMove:
    """Each of these cells is to move to its spare, so that the sender can have their channel."""

    cells: tuple[str, ...]


RecolouringNote: TypeAlias = AskForSpare | Spare | AskToMove


@dataclass(frozen=True)
class Status(Message, Generic[State]):
    """The sender's whole state, and the number of its latest request."""

    request: int
    state: State
    acks: tuple[Ack, ...] = ()
    nacks: tuple[Nack, ...] = ()
    recolouring: RecolouringNote | None = field(default=None, kw_only=True)
    brief: bool = field(default=False, kw_only=True)
    """Whether its acks and nacks are packed tightly, in a form that older releases cannot read."""


class Hello(Status[State]):
    """The sender is new, and is looking for its neighbours."""

    code = 1


class Ready(Status[State]):
    """The sender has finished discovery, and acknowledges the requests of all that it heard."""

    code = 2


class Announce(Status[State]):
    """The sender's state has changed."""

    code = 3


class Beacon(Status[State]):
    """The sender's state again, with the cells that it waits for. Also greets a late neighbour."""

    code = 4


class Reply(Status[State]):
    """The sender's state again, for a neighbour that missed it or needs an acknowledgement."""

    code = 5


STATUSES: tuple[type[Message], ...] = (Hello, Ready, Announce, Beacon, Reply)


@dataclass(frozen=True)
class Receipt(Message):
    """Under `--mac`: the sender has the receiver's echo with this sequence number."""

    code = 6
    seq: int


@dataclass(frozen=True)
class Presence(Status[State | None]):
    """The sender is there, and shares this state. It wants to hear from the cells that it lists."""

    code = -1
    state: State | None
    leaving: bool = field(default=False, kw_only=True)


Presence.kind = "neighbour-discovery"  # No class of a user's can have this name.


@dataclass(frozen=True)
class OfSubtree(Message):
    """What the echo of `drh` has gained since it was released."""

    bipartite: bool = field(default=False, kw_only=True)
    """Whether every link of the sender's subtree joins an odd depth to an even one."""


# Between a cell and the central agent.


@dataclass(frozen=True)
class Call(Message):
    """From the central agent, when it starts or lacks reports: report, if you are named or new."""

    code = 32
    missing: tuple[str, ...] = ()
    are_gone: tuple[str, ...] = field(default=(), kw_only=True)
    """A question: has the receiver's radio found these cells off the air for long?"""


@dataclass(frozen=True)
class Report(Message, Generic[Allocation]):
    """To this life of the central agent: the sender's neighbours, and what it holds."""

    code = 33
    central: int | None
    request: int
    allocation: Allocation | None
    neighbours: tuple[str, ...]
    gone: tuple[str, ...] = field(default=(), kw_only=True)
    """The cells that the sender has forgotten."""
    movable: bool = field(default=False, kw_only=True)
    """Whether the sender has taken its grant, and may be recalled for a better plan."""


@dataclass(frozen=True)
class Grant(Message, Generic[Allocation]):
    """From the central agent: the answer to a request. No allocation means a full band."""

    code = 34
    life: int
    request: int
    allocation: Allocation | None


@dataclass(frozen=True)
class Recall(Message):
    """From the central agent: give up the answer to this request, and ask again."""

    code = 37
    life: int
    request: int
