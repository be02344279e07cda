"""Errors in a user's protocol, traced to its file and line."""

import re
import traceback
from typing import NamedTuple

PACKAGE = "cochannel_own_"
"""Starts the name under which a user's file and its helpers are imported."""


class Source(NamedTuple):
    """The text is read once for all agents, so they run the same code even if it is then edited."""

    path: str
    text: bytes
    name: str
    """Of the class."""
    helpers: tuple[tuple[str, bytes], ...] = ()
    """The path and text of each module of the user's own that it imports."""
    files: tuple[str, ...] = ()
    """The path of each file that the class lists in `files`."""


class ProtocolError(Exception):
    """The user's code is at fault. The message starts with the file and line."""


class MisuseError(Exception):
    """A call that breaks a rule. Its message is for the user as it stands."""


def blamed(error: BaseException, path: str, line: int | None = None, at: str = "") -> ProtocolError:
    """The line is the last of that file in the traceback, or else `line`."""
    for frame, number in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_filename == path:
            line = number
    cause = re.sub(rf"{PACKAGE}\w+\.", "", str(error))
    if isinstance(error, SyntaxError) and error.filename == path:
        line, cause = error.lineno, error.msg
    if not isinstance(error, MisuseError):
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
    return ProtocolError(f"{path}{f':{line}' if line else ''}: {cause}{at}")


def within_helper(error: BaseException, source: Source) -> str:
    """Words for the place, if the last of the user's lines is in another file of theirs."""
    own = {source.path, *(path for path, _ in source.helpers)}
    places = ((frame.f_code.co_filename, n) for frame, n in traceback.walk_tb(error.__traceback__))
    path, line = [(source.path, 0), *(place for place in places if place[0] in own)][-1]
    return "" if path == source.path else f", raised at {path}:{line}"
