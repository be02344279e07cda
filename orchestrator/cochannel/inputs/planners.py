"""A planner of the user's own: named as `FILE.py:FUNCTION`, or given as a function."""

import contextlib
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.objects import described
from cochannel.inputs.wording import listed, quoted
from cochannel_agents.user_protocols.blame import MisuseError, ProtocolError, Source, blamed

PlanFunction: TypeAlias = Callable[..., Any]


class PlannerError(InputError, ProtocolError):
    """The user's planner is at fault. A host passes the message on as it stands."""


class OwnPlanner(str):
    """A method's name that carries its function, within this process.

    What comes from a message or a folder is plain text, and so has nothing that could be run.
    """

    function: PlanFunction
    source: Source | None
    """None if it was given as a function."""

    def __new__(cls, name: str, function: PlanFunction, source: Source | None = None) -> Self:
        planner = super().__new__(cls, name)
        planner.function, planner.source = function, source
        return planner

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def is_own_planner(method: str | None) -> bool:
    return method is not None and (":" in method or method.endswith(".py"))


def method_name(value: object, flag: str) -> str:
    """Of a method that is given by its name, or as a function. It loads nothing."""
    if isinstance(value, str):
        return value
    if not callable(value):
        cause = f"{flag} must be a name such as 'auto', or a function of a graph and channels"
        raise InputError(f"{cause}; not {described(value)}")
    home = getattr(value, "__module__", "")
    module = sys.modules.get(home) if home != "__main__" else None
    name = getattr(value, "__name__", type(value).__name__)
    file = getattr(module, "__file__", None) or ""
    found = file.endswith(".py") and getattr(module, name, None) is value
    return OwnPlanner(f"{os.path.abspath(file) if found else home}:{name}", value)


def file_and_function(method: str) -> tuple[str, str]:
    file, _, name = method.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--method: name your own as path/to/file.py:function, not {method!r}")
    return file, name


def own_planner(method: str) -> OwnPlanner:
    """This runs the user's file, so the name must never come from a message or a run folder."""
    if isinstance(method, OwnPlanner):
        return method
    file, name = file_and_function(method)
    try:
        return planner_in(Source(file, Path(file).read_bytes(), name))
    except OSError as error:
        raise InputError(f"cannot read the planner: {error.strerror}", file) from None


def planner_in(source: Source) -> OwnPlanner:
    from cochannel_agents.user_protocols.helpers import Helpers

    try:
        with contextlib.redirect_stdout(sys.stderr):
            helpers = Helpers(source)
            found = vars(helpers.module())
        if not callable(function := found.get(source.name)):
            has = listed([key for key, value in found.items() if inspect.isfunction(value)])
            raise MisuseError(
                f"no function is called {quoted(source.name)}; it has {has or 'none'}"
            )
    except (Exception, SystemExit) as error:
        raise PlannerError(str(blamed(error, source.path))) from error
    whole = source._replace(helpers=helpers.texts())
    return OwnPlanner(f"{source.path}:{source.name}", function, whole)
