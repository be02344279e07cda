"""How a command takes a whole group of flags as one parameter."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin


class Group:
    def keywords(self) -> dict[str, Any]:
        """As the API takes them."""
        return {
            name.removeprefix("no_"): not value if name.startswith("no_") else value
            for name, value in vars(self).items()
        }


def keywords(*groups: Group) -> dict[str, Any]:
    return {name: value for group in groups for name, value in group.keywords().items()}


def without(*names: str) -> frozenset[str]:
    """In `Annotated[Reading, without("radio")]`: the command has no such flag."""
    return frozenset(names)


def spread(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each flag of its groups."""
    flat: list[inspect.Parameter] = []
    gathered: dict[str, tuple[type[Group], list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, dropped = parameter.annotation, frozenset[str]()
        if get_origin(kind) is Annotated and isinstance(get_args(kind)[1], frozenset):
            kind, dropped = get_args(kind)
        members = [parameter]
        if isinstance(kind, type) and issubclass(kind, Group):
            members = [
                p for p in inspect.signature(kind).parameters.values() if p.name not in dropped
            ]
            gathered[name] = kind, [member.name for member in members]
        flat += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def spread_out(**given: Any) -> None:
        groups = {
            name: kind(**{member: given.pop(member) for member in members})
            for name, (kind, members) in gathered.items()
        }
        command(**given, **groups)

    spread_out.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    spread_out.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return spread_out
