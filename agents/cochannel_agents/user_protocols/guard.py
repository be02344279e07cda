"""Holds a user's protocol to the rules, at the line that breaks them.

Left alone, some slips would give wrong numbers without a word. A message with a field of the wrong
type, for one, is passed on in virtual time but dropped as malformed live.
"""

import contextlib
import functools
import hashlib
import inspect
import math
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import Protocol, To, ignore, traits_of, wiring_of
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import MalformedError, Message
from cochannel_agents.parts.discovering import Discovering
from cochannel_agents.user_protocols.attributes import band_of
from cochannel_agents.user_protocols.blame import (
    MisuseError,
    ProtocolError,
    Source,
    blamed,
    within_helper,
)
from cochannel_agents.user_protocols.newer_names import kept_names
from cochannel_agents.user_protocols.printing import Printer

MAX_PER_SECOND = 10_000
"""Of one cell's messages and timers. Past this it is in a loop that virtual time never leaves."""
MAX_CHANNEL = 100_000
EVENTS = [name for name in vars(Protocol) if name.startswith("on_") and name != "on_leave"]
"""Those whose names have never been free for a user's own methods."""
DISCOVERY_EVENTS = [name for name in vars(Discovering) if name.startswith("on_")]
_GROUPS = (To.AIR, To.NEIGHBOURS)


class Guard(Protocol):
    """Sits between the user's class and `Protocol`, and so sees each call that has an effect.

    It names `Protocol` in its calls, since `super()` is slow in Python 3.11.
    """

    _guard_codec: ClassVar[Codec]
    _guard_source: ClassVar[Source]
    _guard_second = 0.0
    _guard_count = 0

    def send(self, to: To | str, message: Message, *, repeat: bool = False) -> None:
        if type(message) not in self.messages:
            raise MisuseError(f"{type(message).__name__} is not listed in the class's `messages`")
        if to not in _GROUPS:
            if not (isinstance(to, str) and to):
                raise MisuseError(f"send to To.AIR, To.NEIGHBOURS or a cell's id, not {to!r}")
            if not self.direct:
                raise MisuseError("to send to a single cell, set `direct = True` in the class")
        try:
            received = self._guard_codec.as_received(message)
        except (MalformedError, TypeError, OverflowError) as error:
            raise MisuseError(f"{message!r} does not fit its fields' types ({error})") from None
        _count(self)
        Protocol.send(self, to, received, repeat=repeat)

    def set_timer(self, name: str, at: float | None) -> None:
        if not isinstance(name, str):
            raise MisuseError(f"a timer's name must be text, not {name!r}")
        Protocol.set_timer(self, name, at if type(at) is float and math.isfinite(at) else _time(at))

    def tune(self, *channels: int, at: float | None = None) -> None:
        band = self.settings.channels or range(1, MAX_CHANNEL + 1)
        for channel in channels:
            if type(channel) is not int:
                return Guard.tune(self, *map(_whole, channels), at=at)
            if channel not in band and channel != wiring_of(self).present_channel:
                raise MisuseError(f"channel {channel} is not in the run's band, settings.band()")
        if len(channels) > 1:
            raise MisuseError(f"a cell transmits on one channel at a time, not {len(channels)}")
        return Protocol.tune(self, *channels, at=_time(at))

    def settle(self, settled: bool = True) -> None:
        Protocol.settle(self, bool(settled))


def _whole(channel: object) -> int:
    """Such as one of numpy's."""
    if isinstance(channel, bool) or not isinstance(channel, Integral):
        raise MisuseError(f"a channel must be an int, not {channel!r}")
    return int(channel)


def _time(at: float | None) -> float | None:
    if at is not None and not (isinstance(at, Real) and math.isfinite(at)):
        raise MisuseError(f"a time must be a finite number of seconds, not {at!r}")
    return None if at is None else float(at)


def _count(protocol: Guard) -> None:
    if (second := protocol.now // 1) != protocol._guard_second:
        protocol._guard_second, protocol._guard_count = second, 0
    count = protocol._guard_count = protocol._guard_count + 1
    if count > MAX_PER_SECOND:
        raise MisuseError(
            f"more than {MAX_PER_SECOND:,} messages and timers in a second; do answers draw "
            "answers, or is a timer set to a delay and not to `self.now` plus the delay?"
        )


@contextlib.contextmanager
def printing_aside(*protocols: type[Protocol]) -> Iterator[None]:
    """Around all events of a run. Standard output is for results, and not for a user's prints."""
    with contextlib.ExitStack() as stack:
        if any(issubclass(protocol, Guard) for protocol in protocols):
            stack.callback(stack.enter_context(contextlib.redirect_stdout(Printer())).flush)
        yield


def guarded(own: type[Protocol], source: Source, codec: Codec) -> type[Protocol]:
    """A subclass whose errors are ProtocolErrors."""

    def blaming(name: str) -> Callable[..., None]:
        event, blame = getattr(own, name), _blame_for(own, name, source)
        suspends, counted = _suspends(event), name == "on_timer"

        def call(self: Guard, *args: Any) -> None:
            try:
                if suspends:
                    raise MisuseError(f"{name} must be a plain function, with no async or yield")
                if counted:
                    _count(self)
                event(self, *args)
            except (Exception, SystemExit) as error:
                blame(self, error)

        return functools.wraps(event)(call)

    kept = kept_names(own, source)
    construct = blaming("__init__")
    # `on_message` gets no wrapper, which would cost a call for each delivery.
    blame_on_message = _blame_for(own, "on_message", source)
    # A protocol that is older than the event `on_leave` may use that name for something else.
    leaves = "on_leave" not in kept and _is_hook(own.on_leave)
    take_leave = blaming("on_leave") if leaves else ignore

    def start(self: Guard, cell: str, life: int, settings: Settings) -> None:
        Protocol.__init__(self, cell, life, settings)
        wiring = wiring_of(self)
        wiring.raise_from_message = functools.partial(blame_on_message, self)
        wiring.on_leave = functools.partial(take_leave, self)
        construct(self, cell, life, settings)

    wrapped = [n for n in events_of(own) if n != "on_message" or _suspends(own.on_message)]
    members = kept | {name: blaming(name) for name in wrapped}
    added = {"__init__": start, "_guard_codec": codec, "_guard_source": source}
    members["default_channels"] = band_of(own)
    texts = (source.text, *(text for _, text in source.helpers))
    observes = traits_of(own).may_observe or any(b".observe" in text for text in texts)
    added["_cochannel_traits"] = traits_of(own)._replace(may_observe=observes)
    kind: Any = type(own)
    made: type[Protocol] = kind(own.__name__, (own, Guard), members | added)
    return made


def checked_class(own: type[Protocol], codec: Codec) -> type[Protocol]:
    """A subclass that is held to the rules, and whose errors stay as they are."""
    kind: Any = type(own)
    made: type[Protocol] = kind(own.__name__, (own, Guard), {"_guard_codec": codec})
    return made


def _blame_for(
    own: type[Protocol], name: str, source: Source
) -> Callable[[Guard, BaseException], NoReturn]:
    """An error that another event has already traced is left as it is."""
    code = getattr(getattr(own, name), "__code__", None)
    line = code.co_firstlineno if code and code.co_filename == source.path else None

    def blame(self: Guard, error: BaseException) -> NoReturn:
        if isinstance(error, ProtocolError):
            raise error
        at = f" (cell {self.id!r}, in {name} at {self.now:.3f} s)"
        raise blamed(error, source.path, line, within_helper(error, source) + at) from error

    return blame


def _suspends(event: object) -> bool:
    return inspect.iscoroutinefunction(event) or inspect.isgeneratorfunction(event)


def events_of(own: type[Protocol]) -> list[str]:
    return [*EVENTS, *DISCOVERY_EVENTS] if issubclass(own, Discovering) else EVENTS


def _is_hook(member: object) -> bool:
    return inspect.isfunction(member) and len(inspect.signature(member).parameters) == 1


def source_of(protocol: Any) -> Source:
    """Of a class that `guarded` made."""
    source: Source = protocol._guard_source
    return source


def code_digest(protocol: type[Protocol]) -> str:
    """The same wherever the files lie. Empty for a built-in protocol."""
    if not issubclass(protocol, Guard):
        return ""
    source = source_of(protocol)
    texts = (source.text, *sorted(text for _, text in source.helpers))
    texts += tuple(hashlib.sha256(Path(file).read_bytes()).digest() for file in source.files)
    return hashlib.sha256(repr((source.name, texts)).encode()).hexdigest()[:16]
