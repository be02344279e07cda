"""Write the generated pages of docs/reference/ from the source: python docs/make_reference.py"""

import ast
import functools
import inspect
import itertools
import re
import runpy
import textwrap
import typing
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import cochannel
from cochannel.cli.main import app
from cochannel.experiments.measures import MEASURES
from cochannel.setup.parameters import listing
from cochannel.setup.protocols import TABLE
from cochannel.types.others import Figure, Point
from cochannel_agents import api
from cochannel_agents.core.parameters import as_text
from cochannel_agents.core.protocol import OwnRadio
from cochannel_agents.core.settings import Settings

DOCS = Path(__file__).parent
MESSAGES = runpy.run_path(str(DOCS / "make_messages.py"))
NOTICE = "This page is generated from the source by `python docs/make_reference.py`."
table = MESSAGES["table"]

PUBLIC = {
    "Events to override": (
        api.Protocol,
        "on_start on_message on_timer on_leave on_link on_primaries",
    ),
    "Calls": (api.Protocol, "send set_timer tune settle scan tally measure"),
    "To read": (
        api.Protocol,
        "id life now random parameters settings radio present_channel fixed_neighbours",
    ),
    "Class attributes": (
        api.Protocol,
        "messages hops objective exclusive default_channels direct senses",
    ),
    "The radio": (OwnRadio, "observe set_power"),
    "Felt": (api.Felt, "throughput_mbps sinr_db busy"),
    "Packet": (api.Packet, "message sender life seq"),
    "Heard": (api.Heard, "cell channel signal"),
    "Discovering": (
        api.Discovering,
        "state_type share neighbours on_discovered on_neighbour on_neighbour_gone",
    ),
    "Neighbour": (api.Neighbour, "id state signal"),
    "Policy": (api.Policy, "act"),
    "Bench": (
        api.Bench,
        "advance receive meet link air felt power now timers sent shared channel settled metrics "
        "protocol",
    ),
}
SETTINGS = "seed round t_max t_sense channels band conflict overlap permits"
COMMANDS = ("run", "plan", "compare", "hunt", "info", "check", "sweep", "report", "survey")
"""Those that are functions of the API too, with a typed result."""
SAME_AGAIN = ("settings", "_by_kind", "_by_cell")
"""Keys whose own keys are flags, or are those of the key before."""


def line(text: str) -> str:
    """For a table's cell."""
    return " ".join(text.split()).replace("|", "\\|")


@functools.cache
def remarks(kind: type) -> dict[str, str]:
    """The text below each attribute that the class sets, in its body or in a method."""
    (declared,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    found = {}
    for base in declared.bases:  # Before Python 3.12, a typed dict does not know its bases.
        if typing.is_typeddict(base := vars(inspect.getmodule(kind)).get(ast.unparse(base))):
            found |= remarks(base)
    for node in ast.walk(declared):
        body = getattr(node, "body", None)
        for above, below in itertools.pairwise(body if isinstance(body, list) else ()):
            text = getattr(below.value, "value", None) if isinstance(below, ast.Expr) else None
            if isinstance(above, ast.Assign | ast.AnnAssign) and isinstance(text, str):
                target = above.targets[0] if isinstance(above, ast.Assign) else above.target
                found[ast.unparse(target).removeprefix("self.")] = line(text)
    return found


def meaning(kind: type, name: str) -> str:
    if name not in remarks(kind):
        raise ValueError(f"write a docstring below `{name}` of {kind.__name__}")
    return remarks(kind)[name]


def call(function: Any) -> str:
    """Its parameters, without their types."""
    signature = inspect.signature(function)
    given = [each for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in given]))


def members(kind: type, names: str) -> str:
    rows = []
    for name in names.split():
        member = vars(kind).get(name)
        if inspect.isfunction(member):
            rows.append((f"`{name}{call(member)}`", line(member.__doc__)))
        elif isinstance(member, property | functools.cached_property):
            rows.append((f"`{name}`", line(member.__doc__)))
        else:
            settable = "ClassVar" in str(kind.__annotations__.get(name))
            default = f" = {getattr(member, '__name__', None) or repr(member)}" * settable
            rows.append((f"`{name}{default}`", meaning(kind, name)))
    return table("Member,Meaning", rows)


def flags_of(command: Any) -> dict[str | None, list[tuple[str, str]]]:
    """By section, as the command's help has them."""
    sections = defaultdict(list)
    for each in command.params:
        flag = each.opts[0] if each.param_type_name == "option" else ""
        text, _, default = (each.help or "").partition("  [default: ")
        if not default and each.default not in (None, False):
            default = str(each.default)
        text = re.sub(r"(?<![\w`-])(--[a-z-]*[a-z]|enhanced-\*)", r"`\1`", line(text))
        if each.required:
            text += " Required."
        elif default:
            text += f" Default: `{default.removesuffix(']')}`."
        usage = f"{flag} {each.metavar or ''}".strip()
        row = (f"`{usage}`", text)
        sections[each.rich_help_panel or None].append(row)
    return sections


def commands() -> Iterator[str]:
    yield (
        "Times are written `50ms`, `2s`, `5min`, `1h`, or as a number of seconds, and shares as "
        "`0.3` or `30%`. `--channels 6` is a count, and `6,` a list of one. "
        "A flag such as `--t-max` is the keyword `t_max` of the [API](api.md), and "
        "that key of an [experiment](experiments.md) or a [config file](deployments.md#options). "
        "`--no-central` is `central=False`. The [glossary](../glossary.md) has the terms."
    )
    every = typer.main.get_command(app).commands
    summaries = [(f"[`{name}`](#{name})", line(each.help)) for name, each in every.items()]
    yield table("Command,Job", summaries)
    first: dict[tuple[str | None, tuple[str, ...]], str] = {}
    for name, command in every.items():
        yield f"## {name}"
        for section, rows in flags_of(command).items():
            own = [row for row in rows if not (section and (section, row) in first)]
            shared = [row for row in rows if row not in own]
            if section and own:
                yield f"### {section}"
            if own:
                yield table("Argument,Meaning", own)
            if shared:
                earlier = first[section, shared[0]]
                listed = ", ".join(f"{usage.split()[0].rstrip('`')}`" for usage, _ in shared)
                yield f"**{section}**, as for [`{earlier}`](#{earlier}): {listed}."
            first |= {(section, row): name for row in own}


def parameters() -> Iterator[str]:
    yield "## Settings"
    yield (
        "All protocols have the same settings. [Flags](commands.md#settings) set them, and a "
        "protocol reads these in `self.settings`. Times are in seconds."
    )
    yield members(Settings, SETTINGS)
    yield "## Parameters"
    yield (
        "Each [protocol](../explanation/protocols.md) has parameters of its own, which "
        "[`--set NAME=VALUE`](../guides/own-protocol.md#give-it-parameters) changes. Most count "
        "in [rounds](../glossary.md#round)."
    )
    for name, entry in TABLE.items():
        listed = listing(entry)
        yield f"### {name}\n\n{listed['summary']}"
        rows = [
            (f"`{key}`", f"`{as_text(each['default'])}`", line(each["help"]))
            for key, each in listed["parameters"].items()
        ]
        yield table("Parameter,Default,Meaning", rows) if rows else "It has no parameters."


def record_in(hint: Any, path: str) -> tuple[Any, str]:
    """The typed dict inside a type, if there is one, and the way to it."""
    if typing.is_typeddict(hint):
        return hint, path
    step = {list: "[]", dict: "[NAME]"}.get(typing.get_origin(hint), "")
    inside = (record_in(each, path + step) for each in typing.get_args(hint))
    return next((each for each in inside if each[0]), (None, path))


def keys(kind: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The optional ones last. With nested keys, but for those of results and experiment files."""
    hints = typing.get_type_hints(kind).items()
    for name, hint in sorted(hints, key=lambda each: each[0] in kind.__optional_keys__):
        yield f"`{prefix}{name}`", meaning(kind, name)
        inner, path = record_in(hint, prefix + name)
        if inner is Figure:
            yield from keys(Point, f"{path}.points[].")
        elif inner and not (inner.__name__.endswith("Result") or name.endswith(SAME_AGAIN)):
            yield from keys(inner, f"{path}.")


def result_keys() -> Iterator[str]:
    yield (
        "`--json` prints one object, `--out` writes it as `summary.json`, and the [API](api.md) "
        "returns it as a dict. Times are seconds from the start of the run. A key that does not "
        "apply is null or left out. The [glossary](../glossary.md) has the terms. `agent` and "
        "`central` have [further keys](deployments.md#results)."
    )
    of_a_run: list[tuple[str, str]] = []
    for name in COMMANDS:
        rows = list(keys(inspect.signature(getattr(cochannel, name)).return_annotation))
        yield f"## {name}"
        if same := [key for key, text in rows if (key, text) in of_a_run and "." not in key]:
            yield f"As for [`run`](#run): {', '.join(same)}."
        own = [row for row in rows if row not in of_a_run]
        yield table("Key,Meaning", own)
        of_a_run = of_a_run or rows
    yield "## Columns of a sweep"
    yield "These come first in every `results.csv`, before [the others](experiments.md#columns)."
    columns = [
        (f"`{name}`", each.label, f"`{each.inside}.{each.key or name}`" if each.inside else "")
        for name, each in MEASURES.items()
    ]
    yield table("Column,Label,Short for", columns)


def protocol_api() -> Iterator[str]:
    yield (
        "These come from `cochannel_agents.api`, and only the members here are public. The "
        "[tutorial](../tutorial.md) and [the guide](../guides/own-protocol.md) show them in use, "
        "with `Message` and `To`. The first four tables are of `Protocol`, the base class, and its "
        "[settings](parameters.md#settings) have their own. A [life](../glossary.md#life) lasts "
        "from a cell's start to its crash. A class may also list its "
        "[`files`](../guides/own-protocol.md#bring-data-files)."
    )
    for title, (kind, names) in PUBLIC.items():
        yield f"## {title}"
        if kind is api.Bench:
            yield f"`Bench{call(kind.__init__)}`"
        if kind is not api.Protocol:
            yield inspect.getdoc(kind) or ""
        yield members(kind, names)


def pages() -> dict[Path, str]:
    parts = {
        "commands": ("Commands and flags", commands()),
        "parameters": ("Settings and parameters", parameters()),
        "result-keys": ("Result keys", result_keys()),
        "protocol-api": ("Protocol API", protocol_api()),
    }
    made = {
        name: "\n\n".join([f"# {title}", NOTICE, *blocks]) + "\n"
        for name, (title, blocks) in parts.items()
    }
    made["messages"] = MESSAGES["page"]()
    return {DOCS / "reference" / f"{name}.md": text for name, text in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
