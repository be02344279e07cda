"""The errors that users see. Each carries its exit status."""

import os
import sys
from os import PathLike
from typing import Any, Self

INTERRUPTED_STATUS = 130


class CochannelError(Exception):
    """A failure at run time."""

    exit_status = 1
    result: dict[str, Any] | None = None
    """What had been done, as when a run was cut short, or only the saving failed."""

    def carrying(self, result: dict[str, Any]) -> Self:
        self.result = result
        return self


class NoSolutionError(CochannelError):
    """No assignment fits the channels, or none was found in the time."""


class InputError(CochannelError):
    """A file or setting that cannot be used. The message starts with the file and line."""

    exit_status = 2

    def __init__(
        self, cause: str, source: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        where = "" if source is None else f"{source}: " if line is None else f"{source}:{line}: "
        super().__init__(where + cause)
        self.cause, self.line = cause, line


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the result of what was done until then."""

    def __init__(self, result: dict[str, Any]) -> None:
        super().__init__()
        self.result = result


def debugging() -> bool:
    return bool(os.environ.get("COCHANNEL_DEBUG"))


def show_if_debugging(traceback: str) -> None:
    if debugging():
        sys.stderr.write(traceback)


def traceback_behind(error: BaseException) -> str:
    """Of the exception that led to one of our errors, which is mostly a user's own."""
    import traceback

    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    for each in chain:
        each.__suppress_context__ = False
    return "".join(traceback.format_exception(chain[1])) if len(chain) > 1 else ""


def not_installed(module: str) -> CochannelError:
    return CochannelError(
        f"this needs {module}, which an install for agents alone leaves out; "
        "install cochannel with its dependencies"
    )
