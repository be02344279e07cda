"""Help that comes quickly. It is plain text, since Rich takes longer to load than all the rest."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

from cochannel.cli import shell
from cochannel.cli.commands import protocols
from cochannel.errors import InputError
from cochannel.options.running import VIEW_OF_ONE
from cochannel.setup.protocols import entry_of

_ONLY_ONCE = {
    "--protocol": "to run several, use compare --protocols P,Q",
    "--protocols": "list them all in one, with commas",
    "--on": "list all hosts in one, with commas",
    "--faults": "put all faults into one file",
}
"""Given twice, these read as if both counted. Any other may override an earlier one."""


class Commands(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        """With no default, Typer would load pydantic to see that `--help` was not given here."""
        if option := super().get_help_option(ctx):
            option.default = False
        return option

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Typer would cut each summary off at the end of its line."""
        rows = [(name, (each.help or "").splitlines()[0]) for name, each in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


class Sectioned(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Help is shown before any other flag is read, and must know the protocol."""
        words = [part for word in args for part in word.split("=", word.startswith("--"))]
        ctx.meta["protocol"] = dict(itertools.pairwise(words)).get("--protocol")
        if "--view" in words and not any("--view" in each.opts for each in self.params):
            raise InputError(f"{self.name} has no --view: {VIEW_OF_ONE}")
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        ctx.meta["overridden"] = _overridden(given)
        return rest

    def invoke(self, ctx: Any) -> Any:
        """The warning comes at the end, as others do. Bad input gets its error alone."""
        overridden = ctx.meta["overridden"]
        try:
            return super().invoke(ctx)
        except InputError:
            overridden = []
            raise
        finally:
            for flag in overridden:
                shell.say(f"warning: {flag} is given more than once, and only the last counts")

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            title = getattr(parameter, "rich_help_panel", None) or usual
            sections[title].append(parameter.get_help_record(ctx))
        if (name := ctx.meta.get("protocol")) and (known := _parameters(name)):
            sections[f"Parameters of {name}, for --set"].extend(known)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def _overridden(given: Iterable[Any]) -> list[str]:
    """The flags that lost a value. `given` has a parameter for each time that it was typed."""
    repeated = (parameter for parameter, times in Counter(given).items() if times > 1)
    flags = [each.opts[0] for each in repeated if not (each.multiple or each.is_flag)]
    for flag in flags:
        if flag in _ONLY_ONCE:
            raise InputError(f"{flag} is given more than once; {_ONLY_ONCE[flag]}")
    return flags


def _parameters(protocol: str) -> list[tuple[str, str]]:
    from cochannel.setup.parameters import listing

    try:
        return protocols.rows(listing(entry_of(protocol)))
    except InputError:
        return []
