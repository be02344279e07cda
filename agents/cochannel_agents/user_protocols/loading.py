"""From the text of a user's file to a protocol class, with its declarations checked."""

import ast
import contextlib
import dataclasses
import difflib
import os
import sys
import threading
import types
from collections.abc import Iterable
from pathlib import Path

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.wire import Message
from cochannel_agents.mqtt.traffic import NOT_SIGNALLING, SUBSCRIBE
from cochannel_agents.parts.discovering import Discovering
from cochannel_agents.parts.policy import Policy
from cochannel_agents.user_protocols.attributes import FIELD_TYPES, check_attributes, files_of
from cochannel_agents.user_protocols.blame import MisuseError, Source, blamed
from cochannel_agents.user_protocols.guard import checked_class, events_of, guarded
from cochannel_agents.user_protocols.helpers import Helpers, code_of, imported_by
from cochannel_agents.user_protocols.newer_names import assigned_in

_LOADING = threading.RLock()


def load(source: Source) -> type[Protocol]:
    """Runs the file and its helpers afresh. Raises ProtocolError."""
    try:
        with _LOADING, contextlib.redirect_stdout(sys.stderr):
            helpers = Helpers(source)
            own = _class_in(helpers.module(), source.name)
            source = source._replace(helpers=helpers.texts())
    except (Exception, SystemExit) as error:
        raise blamed(error, source.path, _line_of(source.name, source)) from error
    return adopt(own, source, Path(os.path.abspath(source.path)).parent)


def adopt(own: type[Protocol], source: Source, folder: Path) -> type[Protocol]:
    """Checks and guards a class whose `files` are in `folder`. Raises ProtocolError."""
    culprit = source.name
    try:
        _check_class(own)
        source = source._replace(files=files_of(own, source, folder))
        for index, message in enumerate(own.messages):
            culprit = message.__name__
            _check_message(message, own.messages[:index], own.state_type)
        return guarded(own, source, Codec(own.messages, own.state_type))
    except (Exception, SystemExit) as error:
        raise blamed(error, source.path, _line_of(culprit, source)) from error


def read_ahead(source: Source) -> None:
    """Do the part of `load` that runs nothing, for all the processes that are forked from here."""
    for path, text in ((source.path, source.text), *source.helpers):
        with contextlib.suppress(SyntaxError, ValueError):  # `load` reports it, if it matters.
            code_of(text, path)
            imported_by(text, "")
            assigned_in(text)


def checked(own: type[Protocol]) -> type[Protocol]:
    """For a unit test: a subclass that is held to the rules, and whose errors stay as they are."""
    _check_class(own)
    for index, message in enumerate(own.messages):
        _check_message(message, own.messages[:index], own.state_type)
    return checked_class(own, Codec(own.messages, own.state_type))


def _class_in(module: types.ModuleType, name: str) -> type[Protocol]:
    found = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Protocol) and not _is_base(value)
    }
    if name in found:
        return found[name]
    if name in vars(module):
        raise MisuseError(f"{name} must be a subclass of cochannel_agents.api.Protocol")
    raise MisuseError(f"no protocol is called {name!r}; the file has {', '.join(found) or 'none'}")


def _is_base(protocol: type) -> bool:
    return protocol in (Protocol, Discovering, Policy)


def _check_class(own: type[Protocol]) -> None:
    check_attributes(own)
    if issubclass(own, Policy) and own.act is Policy.act:
        raise MisuseError("a Policy needs a method `act(self, observation)`")
    for name in (n for n in vars(own) if not any(hasattr(base, n) for base in own.__bases__)):
        if near := difflib.get_close_matches(name, events_of(own), 1, 0.85):
            raise MisuseError(f"{name} is not an event, so it never runs; did you mean {near[0]}?")


def _check_message(message: type[Message], earlier: Iterable[type[Message]], state: object) -> None:
    name, code = message.__name__, getattr(message, "code", None)
    fields = {field.name for field in dataclasses.fields(message)}
    if fields & {"code", "kind"}:
        raise MisuseError(f"{name} cannot have a field called code or kind; write `code = 1`")
    if set(message.__annotations__) - fields - {"code", "kind"}:
        raise MisuseError(f"{name} needs @dataclass(frozen=True) above it")
    if type(code) is not int:
        raise MisuseError(f"{name} needs a number of its own, such as `code = 1`")
    if message.kind in (*NOT_SIGNALLING, SUBSCRIBE):
        raise MisuseError(f"the counters keep the name {name} for themselves; choose another")
    for other in earlier:
        if other.code == code or other.kind == message.kind:
            raise MisuseError(f"{name} has the same code or name as {other.__name__}")
    try:
        Codec([message], state)
    except (TypeError, ValueError):
        raise MisuseError(f"each field of {name} must be {FIELD_TYPES}") from None


def _line_of(name: str, source: Source) -> int | None:
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.ClassDef) and node.name == name:
                return node.lineno
    return None
