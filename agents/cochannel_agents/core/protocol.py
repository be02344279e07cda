"""What a protocol is: a state machine that takes events and leaves effects.

A driver sets `now`, calls one `on_...` method, then carries out and clears `effects`. The same
class therefore runs live and in virtual time.
"""

import enum
import hashlib
import math
import numbers
import random
import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeAlias

from cochannel_agents.core.air import LEAST_POWER_DBM, MOST_POWER_DBM, Air, Felt, Heard
from cochannel_agents.core.meter import Meter
from cochannel_agents.core.parameters import InEffect
from cochannel_agents.core.requirements import Needs
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet, new_row

CENTRAL = ""
"""The central agent's id. No cell can have it."""


class To(enum.Enum):
    """Groups of receivers. A single receiver is given by its id."""

    AIR = "any cell in range"
    NEIGHBOURS = "the cells that have heard a beacon of the sender"
    CELLS = "every cell, from the central agent"


class Fact(enum.IntEnum):
    """What a cell tells the run's record. Facts are telemetry: no protocol ever reads one."""

    TUNED = 0
    """It transmits on these channels from now on."""
    SETTLED = 1
    """Whether it has nothing left to negotiate."""
    FOUND = 2
    """It hears this cell."""
    MET = 3
    """It knows of this (cell, life), in the sense of the safety guarantee."""
    SENT = 4
    """It published this sequence number. A sample, for latency."""
    HEARD = 5
    """Its protocol was given this (sender, life, sequence number). A sample, for latency."""
    POWER = 6
    """Whether it is switched on. The runner notes this, not the cell."""
    PROGRESS = 7
    """It has taken this `Step` towards settling, so the run is not stuck."""
    SAID = 20
    """For a trace: it sent this (sequence number, kind, receivers, content)."""
    TOLD = 21
    """For a trace: its protocol was given this (sender, life, sequence number)."""
    LOST = 22
    """For a trace: it dropped this (sender, life, sequence number), and why."""
    DEAF = 23
    """For a trace: why it hears nothing from now on. It is empty once the cell hears again."""
    PRINTED = 24
    """For a trace: its protocol printed this line."""
    LAPSED = 8
    """The lease of this number ran out before it was renewed."""
    WINDOW = 9
    """The spectrum broker has closed a window, with this many requests to serve."""
    REFUSED = 10
    """The spectrum broker has refused this (station, reason)."""
    AIRED = 11
    """It sent other cells messages: for each, the microseconds since this, its code and size."""
    BACKHAULED = 12
    """The same, to or from the central agent."""
    HEARD_TOGETHER = 13
    """HEARD, and by how many of the cells that share its connection, all at that instant."""
    COLLIDED = 14
    """As AIRED, of the copies for it that collided on a shared control channel. Sizes are 0."""
    LATE = 15
    """As AIRED, of the carriers that it was told of too late. Each size is the delay in µs."""
    METERED = 30
    """These readings of its own metrics. Within its process the value is its meter."""
    TRANSMIT_POWER = 31
    """It transmits with so many dBm from now on, for the rest of this life."""
    OBSERVED = 32
    """It has asked what its channel gives it, and this is whether it has had an answer yet."""
    SIGHTED = 50
    """A real AP's scans find this (radio, channel, dBm). With no channel, they no longer do."""
    SCANNED = 51
    """Whether a real AP has scanned its band, and its last scan has not failed."""


class Step(NamedTuple):
    """What a cell expects after a step. A run with no set duration waits for it."""

    healed_in_ms: int = 0
    """When the last step of healing that the cell now foresees is due. 0 says nothing of that."""
    misses_neighbour: bool = False
    """Whether it will heal further once a lost neighbour's beacon gets through."""


class Send(NamedTuple):
    to: To | str
    message: Message
    seq: int
    repeat: bool


class SetTimer(NamedTuple):
    timer: "str | Timer"
    """A name is passed to the protocol's `on_timer`. A `Timer` has a callback of its own."""
    at: float | None


class Tune(NamedTuple):
    channels: tuple[int, ...]
    at: float | None
    until: float | None = None
    """The radio falls silent then, unless it has been programmed further."""


class SetPower(NamedTuple):
    dbm: float


class Note(NamedTuple):
    fact: Fact
    value: Any


class Compute(NamedTuple):
    work: Callable[[], Any]


class Store(NamedTuple):
    data: bytes


Effect: TypeAlias = Send | SetTimer | Tune | SetPower | Note | Compute | Store


def draw(*key: object) -> int:
    """A 32-bit number that depends on `key` alone: the same in every process and every run."""
    return int.from_bytes(hashlib.blake2b(repr(key).encode(), digest_size=4).digest())


class Traits(NamedTuple):
    """What a built-in protocol asks of the emulator: `class Dlf(Protocol, traits=...)`."""

    steady_clock: bool = False
    """`now` and its timers are on a clock that never jumps. It is told of each jump instead."""
    senses_on_demand: bool = False
    """It may ask its `Wiring.air` about single radios. Live, that costs nothing until it does."""
    says_hello_first: bool = False
    """It sends to a single cell only after a hello, which has told that cell where it is."""
    may_observe: bool = False
    """Live, the air is asked from the start, so that the first `observe` need not give None."""
    paced: bool = False
    """On `Discovering`: under `--mac` its own messages are spread too, as a user's never are."""


def ignore(*_: object) -> None:
    """The default for a callback that has nothing to do."""


def _reraise(error: BaseException) -> NoReturn:
    raise error


class ControlChannel(typing.Protocol):
    """What a cell's radio can tell of a control channel that it shares with others."""

    def airtime(self, message: Message) -> float:
        """The seconds that it would take to send."""

    def busy_share(self, seconds: float) -> float:
        """The share of the last so many seconds in which a frame was on the air here."""


@dataclass(slots=True)
class Wiring:
    """What passes between a node and its protocol, beyond the public API. See `wiring_of`.

    It is apart from `Protocol`, since a user's subclass may have any of these names for itself.
    """

    on_leave: Callable[[], None]
    """The protocol's last event."""
    say_goodbye: Callable[[], None] = ignore
    """Is called after that, for a part that tells the neighbours."""
    on_clock_jump: Callable[[float], None] = ignore
    """With a steady clock: the time of day is now this much further ahead of `now`."""
    on_carrier_lost: Callable[[str], None] = ignore
    """For a protocol that senses on demand: a hint that this radio may have left the air."""
    raise_from_message: Callable[[BaseException], NoReturn] = _reraise
    """Is given what `on_message` raises. For a user's class, it names their file and line."""
    on_print: Callable[[float, str], float] | None = None
    """Is given a printed line and its time on the cell's clock. It gives the run's true time."""
    air: Air | None = None
    misses: random.Random | None = None
    """Decides which radios a scan misses. It is apart, so the protocol draws the same numbers."""
    hearing_until: float = -math.inf
    """On a slow control channel: when the radio will have heard all that is waiting."""
    control_channel: ControlChannel | None = None
    """There is one only where cells share it."""
    fixed_neighbours: tuple[Heard, ...] = ()
    present_channel: int | None = None

    def leave(self) -> None:
        self.on_leave()
        self.say_goodbye()


class Protocol:
    """One cell's side of a protocol, or the central agent's."""

    messages: ClassVar[tuple[type[Message], ...]] = ()
    """The message classes that it sends."""
    state_type: ClassVar[Any] = None
    """The type of the state that those messages carry."""
    hops: ClassVar[bool] = False
    """Whether cells must keep to t_max and t_sense."""
    exclusive: ClassVar[bool] = True
    """Whether it counts as settled only while no neighbours share a channel."""
    objective: ClassVar[str] = "count"
    """Or "throughput", which needs `default_channels`."""
    default_channels: ClassVar[tuple[int, ...] | None] = None
    """The band, when `--channels` is not given."""
    network_wide: ClassVar[bool] = False
    """Whether its messages also reach cells out of range, there with a signal of 0."""
    direct: ClassVar[bool] = False
    """Whether cells send to single cells."""
    planned: ClassVar[bool] = False
    """Whether it needs the central agent."""
    looks_ahead: ClassVar[bool] = False
    """Whether it uses the horizon."""
    durable: ClassVar[bool] = False
    """Whether it keeps something across a crash."""
    senses: ClassVar[bool] = False
    """Whether it calls `scan` or `radio.observe`."""
    _cochannel_traits: ClassVar[Traits] = Traits()

    parameters = InEffect()
    """The run's values for the class's own `Parameters`, which is a frozen dataclass."""
    needs: Needs = Needs()
    """The cell's own demand and constraints, from its start on."""
    brief: Any = None
    """What else its operator has told it, in a form of the protocol's own."""
    present_channel: int | None = None
    """The channel that it has today, to start from. It may be none of `settings.channels`."""
    fixed_neighbours: tuple[Heard, ...] = ()
    """The radios that it senses which keep their channel, and never send or answer a message."""
    _cochannel_wiring: Wiring | None = None
    __meter: Meter | None = None

    def __init_subclass__(cls, traits: Traits | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if traits is not None:
            cls._cochannel_traits = traits

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        self.id = cell
        """The cell's id."""
        self.life = life
        """It grows each time that the cell restarts."""
        self.settings = settings
        """The run's settings, which every cell may know."""
        self.now = 0.0
        """The time of the current event, by this cell's own clock."""
        self.effects: list[Effect] = []
        self.sent = 0
        self.random = random.Random(draw("timers", settings.seed, cell, life))
        """A `random.Random` that is seeded from the run, the cell and the life."""

    @cached_property
    def radio(self) -> "OwnRadio":
        """It has `observe` and `set_power`."""
        return OwnRadio(self)

    def on_recall(self, stored: bytes | None) -> None:
        """Before the start of a durable protocol: what it last stored, in any life."""

    def on_demand(self, minimum: int, maximum: int) -> None:
        """The cell's load calls for this many channels. The first call comes before the start."""

    def on_start(self) -> None:
        """The cell is on, and connected for the first time."""

    def on_message(self, packet: Packet, signal: float) -> None:
        """The radio passes on a message, with the path gain from its sender."""

    def on_timer(self, name: str) -> None:
        """A timer has run out."""

    def on_link(self, up: bool) -> None:
        """The broker is lost, or is back. The radio stays on; what is sent meanwhile is dropped."""

    def on_primaries(self, busy: frozenset[int]) -> None:
        """If it `hops`: the set of channels on which it senses primary users has changed."""

    def on_result(self, result: Any) -> None:
        """Work given to `compute` is done."""

    def on_leave(self) -> None:
        """The cell is stopped in good order. This is its last event, and what it sends goes out."""

    def send(self, to: To | str, message: Message, *, repeat: bool = False) -> None:
        """Publish a message. `repeat` marks one that is sent only in case another was lost."""
        self.sent += 1
        self.effects.append(new_row(Send, (to, message, self.sent, repeat)))

    def set_timer(self, name: str, at: float | None) -> None:
        """Set the timer of this name to a time on the cell's clock, or cancel it with None."""
        self.effects.append(new_row(SetTimer, (name, at)))

    def tune(self, *channels: int, at: float | None = None) -> None:
        """Transmit on these channels, or with none fall silent.

        With `at`, the radio is programmed to do so at that time on the cell's clock, after what it
        is already programmed to do. Without, it does so now and forgets its programme. It stays
        silent if it senses a primary user on the channel.
        """
        self.effects.append(Tune(channels, at))

    def scan(self) -> tuple[Heard, ...] | None:
        """The radios in range that are transmitting now, in order of cell and channel.

        Loss and partitions do not blind it, but `--sense-miss` does. It is None while the air
        cannot be known.
        """
        wiring = wiring_of(self)
        if (heard := _air_of(self, "scan").scan()) is None:
            return None
        if wiring.fixed_neighbours:
            heard = tuple(sorted(heard + wiring.fixed_neighbours))
        if misses := wiring.misses:
            heard = tuple(each for each in heard if misses.random() >= self.settings.sense_miss)
        return heard

    def settle(self, settled: bool = True) -> None:
        """Say whether the cell has nothing left to negotiate."""
        self.note(Fact.SETTLED, settled)

    def tally(self, name: str, amount: float = 1) -> None:
        """Add to the result's `metrics[name]`, which is summed over all cells and their lives."""
        meter = self.__meter
        (meter if meter is not None and meter.told else self.__tell_of_meter()).add(name, amount)

    def measure(self, name: str, value: float) -> None:
        """The result's `metrics[name]` is the mean of each cell's last value."""
        meter = self.__meter
        (meter if meter is not None and meter.told else self.__tell_of_meter()).set(name, value)

    def __tell_of_meter(self) -> Meter:
        meter = self.__meter = self.__meter or Meter()
        meter.told = True
        self.effects.append(Note(Fact.METERED, meter))
        return meter

    def note(self, fact: Fact, value: object) -> None:
        self.effects.append(new_row(Note, (fact, value)))

    def store(self, data: bytes) -> None:
        """Replace what is kept across a crash. It is safe before any later effect takes place."""
        self.effects.append(Store(data))

    def compute(self, work: Callable[[], Any]) -> None:
        """Have a slow, pure function run aside. It takes no virtual time."""
        self.effects.append(Compute(work))


class OwnRadio:
    """It is a protocol's `self.radio`. To observe, the class needs `senses = True`."""

    __slots__ = ("_air", "_answered", "_cell")

    def __init__(self, cell: Protocol) -> None:
        self._cell = cell
        self._air: Air | None = None
        self._answered = False

    def observe(self) -> Felt | None:
        """What its channel gives the cell now. It is None while the air cannot be known.

        A `tune` or `set_power` takes effect when the event ends, so observe it in a later one.
        """
        if self._air is None:
            self._air = _air_of(self._cell, "observe")
            self._cell.effects.append(Note(Fact.OBSERVED, False))
        felt = self._air.observe()
        if felt and not self._answered:
            self._answered = True
            self._cell.effects.append(Note(Fact.OBSERVED, True))
        return felt

    def set_power(self, dbm: float) -> None:
        """Transmit with so many dBm, from -30 to 60. A restart brings back the run's own power."""
        number = isinstance(dbm, numbers.Real) and not isinstance(dbm, bool)
        if not (number and LEAST_POWER_DBM <= dbm <= MOST_POWER_DBM):
            raise ValueError(
                f"a power must be from {LEAST_POWER_DBM} to {MOST_POWER_DBM} dBm, such as 14; "
                f"not {repr(dbm)[:80]}"
            )
        self._cell.effects.append(SetPower(float(dbm)))


class Timer:
    """A timer with a callback of its own, so that each part of a protocol can own its timers."""

    __slots__ = ("_cell", "callback")

    def __init__(self, cell: Protocol, callback: Callable[[], None]) -> None:
        self._cell = cell
        self.callback = callback

    def set(self, at: float | None) -> None:
        """To a time on the cell's clock, in place of any earlier setting. None cancels it."""
        self._cell.effects.append(new_row(SetTimer, (self, at)))


def traits_of(protocol: type[Protocol]) -> Traits:
    return protocol._cochannel_traits


def wiring_of(cell: Protocol) -> Wiring:
    if cell._cochannel_wiring is None:
        cell._cochannel_wiring = Wiring(on_leave=lambda: cell.on_leave())
    return cell._cochannel_wiring


def _air_of(cell: Protocol, verb: str) -> Air:
    air = wiring_of(cell).air
    if air is None or type(cell).senses is not True:
        raise RuntimeError(f"to {verb}, set `senses = True` in the class")
    return air


def has_air(protocol: type[Protocol]) -> bool:
    """Whether it can sense other radios. A user's class may have a `senses` of any type."""
    return protocol.senses is True or traits_of(protocol).senses_on_demand
