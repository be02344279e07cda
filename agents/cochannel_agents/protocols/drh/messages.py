"""The state and the messages of `drh`."""

from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.colouring.ball import Row
from cochannel_agents.core.messages import OfSubtree
from cochannel_agents.core.wire import Message
from cochannel_agents.parts.hop_slots import HopSlot
from cochannel_agents.parts.turns import Rank

SPARE = -1
"""The colour of a cell for which the schedule has no class, and cannot grow one."""
STOPGAP = -1
"""The epoch of a plan that no wave has agreed."""
MAX_CLASSES = 100_000
"""Bounds what a damaged plan can cost. No network that we read needs as many."""


class Plan(NamedTuple):
    """What a component has agreed. Of two plans, every cell takes the greater.

    The exception is a smaller plan that comes as the verdict of a wave that was to shrink it.
    """

    classes: int
    """The number of colours that have a place in the schedule."""
    epoch: int
    blocked: tuple[int, ...]
    """The channels on which some cell senses a primary user."""


class WaveName(NamedTuple):
    """Where two waves meet, the one with the greater name goes on, and the other dies out."""

    epoch: int
    colour: int
    """The root's colour. A wave that aims at a smaller plan adds MAX_CLASSES, to beat the rest."""
    root: str

    @property
    def shrinks(self) -> bool:
        return self.colour >= MAX_CLASSES


class Branch(NamedTuple):
    """A cell's place in the tree of a wave. The root is its own parent."""

    wave: WaveName
    depth: int
    parent: str


class Standing(NamedTuple):
    """What a cell tells its neighbours."""

    epoch: int = 0
    """Counts the waves that have ended."""
    colour: int | None = None
    rank: Rank | None = None
    """Present while the cell waits to take a colour."""
    branch: Branch | None = None
    plan: Plan | None = None
    slot: HopSlot | None = None
    """The hop slot that it claims or holds."""

    @property
    def classes(self) -> int:
        return self.plan.classes if self.plan else 0

    @property
    def lacks_class(self) -> bool:
        """Whether it has a colour, for which its plan has no class."""
        return self.colour is not None and self.colour >= self.classes

    @property
    def wave(self) -> WaveName | None:
        return self.branch.wave if self.branch else None


class Recolouring(NamedTuple):
    cell: str
    colour: int


@dataclass(frozen=True)
class Echo(OfSubtree):
    """To the sender's parent in a wave: what the sender's subtree knows.

    `rows` has the colour and links of its cells within the root's horizon, where those may be
    recoloured. `classes` is the number of colours that its other cells need. `busy` lists the
    channels with a primary user. `pinned` says that a cell cannot change its slot, since it has
    lost a neighbour.
    """

    code = 48
    wave: WaveName
    classes: int
    rows: tuple[Row, ...] = ()
    busy: tuple[int, ...] = ()
    pinned: bool = False


@dataclass(frozen=True)
class Verdict(Message):
    """To a child in a wave: the wave is over, with these new colours for the child's subtree.

    With no `plan` another wave follows, which need not try for fewer classes than `floor`, and
    knows that `tries` waves came before it. `pinned` says that a change of plan was denied.
    Under `--mac` it goes to all neighbours, with all the new colours.
    """

    code = 49
    wave: WaveName
    plan: Plan | None = None
    colours: tuple[Recolouring, ...] = ()
    pinned: bool = False
    floor: int = 0
    tries: int = 0
