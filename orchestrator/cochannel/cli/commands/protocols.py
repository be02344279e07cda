"""The command that lists the protocols and their parameters."""

import json
import shutil
import textwrap
from typing import Annotated, Any

import typer

from cochannel.cli import flags, shell
from cochannel.setup.protocols import TABLE, entry_of


def protocols(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[P]...", help="Names, or FILE.py:CLASS. Default: all built in."),
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """List protocols, with the parameters that --set can change and their defaults."""
    from cochannel.setup.parameters import listing

    found = {name: listing(entry_of(name)) for name in names or TABLE}
    for name, each in found.items():
        for warning in each["warnings"]:
            shell.say(f"warning: {name} can take no --set: {warning}")
    if as_json:
        print(json.dumps(found))
        return
    width = min(shutil.get_terminal_size().columns, 100)
    for name, each in found.items():
        print(textwrap.fill(f"{name}: {each['summary']}", width, subsequent_indent="  "))
        for setting, meaning in rows(each):
            line = f"    {setting:<20}  {meaning}"
            print(textwrap.fill(line, width, subsequent_indent=" " * 26))


def rows(listed: dict[str, Any]) -> list[tuple[str, str]]:
    from cochannel_agents.core.parameters import as_text

    return [
        (f"{name}={as_text(each['default'])}", each["help"] or f"It is {each['type']}.")
        for name, each in listed["parameters"].items()
    ]
