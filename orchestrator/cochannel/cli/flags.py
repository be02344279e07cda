"""From declared options to the flags of a command."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import typer

from cochannel.options.declaring import Option, declared
from cochannel.options.deploying import Configured
from cochannel.options.reading import NETWORK_HELP, Reading
from cochannel.setup.protocols import TABLE, takers

Given: TypeAlias = dict[str, Any]
"""The flags that the user typed, as the API's keywords."""


class Of(NamedTuple):
    """A parameter of type `Annotated[Given, Of(group)]` stands for all the group's flags."""

    group: type
    without: Collection[str] = ()


NetworkSource = Annotated[str, typer.Argument(metavar="NETWORK", help=NETWORK_HELP)]
HowToRead = Annotated[Given, Of(Reading)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def option(name: str, value: str, meaning: str) -> Any:
    """A flag that is one command's own, and no keyword of a run or a plan."""
    return typer.Option(name, metavar=value, help=meaning)


def spread(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each flag of its groups."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, list[Option[Any, Any]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        of = getattr(parameter.annotation, "__metadata__", [None])[0]
        if not isinstance(of, Of):
            flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
            continue
        groups[name] = [each for key, each in declared(of.group).items() if key not in of.without]
        flat += [_parameter(each, issubclass(of.group, Configured)) for each in groups[name]]

    @functools.wraps(command)
    def spread_out(**typed: Any) -> None:
        given: dict[str, Given] = {name: {} for name in groups}
        for name, options in groups.items():
            for each in options:
                if (value := typed.pop(each.key)) not in (None, [], ()):
                    given[name][each.key] = False if each.default is True else value
        command(**typed, **given)

    spread_out.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    spread_out.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return spread_out


def _parameter(option: Option[Any, Any], as_text: bool) -> inspect.Parameter:
    """It has no default, so that a flag that is left out can come from elsewhere.

    A number that can also be in a variable or a file stays text, to be read in the same way.
    """
    kind: Any = Path if option.is_path else str
    if option.repeats:
        kind = list[str]
    elif option.kinds == {bool} or (option.kinds in ({int}, {float}) and not as_text):
        (kind,) = option.kinds
    meaning = option.help.format(protocols=", ".join(TABLE), takers=takers(option.key, "and"))
    if option.default is not None and kind is not bool:
        meaning += f"  [default: {option.typed_default}]"
    flag = typer.Option(
        option.flag, metavar=option.metavar or None, help=meaning, rich_help_panel=option.section
    )
    return inspect.Parameter(
        option.key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, flag]
    )
