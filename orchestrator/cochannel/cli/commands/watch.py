"""The command that shows a deployment as it runs."""

import contextlib
import os
import signal
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.deploying import WatchOptions
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from rich.console import Group

_OTHER_LINES = 9


def watch(
    options: Annotated[Given, Of(WatchOptions)],
    messages: Annotated[
        bool, typer.Option("--messages", help="Print each message, decoded, as it passes.")
    ] = False,
    as_json: flags.Json = False,
) -> None:
    """Show the cells of a deployment live, or print its messages. It steers nothing."""
    require_unix("watch")
    from rich.console import Console
    from rich.live import Live

    from cochannel.runners.watch import run_watch
    from cochannel.setup.config import Config
    from cochannel.setup.deployment import watch_order

    config = Config(WatchOptions, options)
    order = watch_order(config)
    console = Console(markup=False, highlight=False, emoji=False)
    live = Live(console=console, transient=True, auto_refresh=False)
    animated = console.is_terminal and not (messages or as_json)
    tell = (shell.say if as_json else _print) if messages else None

    def show(view: dict[str, Any]) -> None:
        if animated:
            live.update(_screen(view, max(1, console.height - _OTHER_LINES)), refresh=True)

    def work() -> dict[str, Any]:
        with live if animated else contextlib.nullcontext():
            return run_watch(order, config.options, shell.say, tell, show)

    shell.report(work, as_json, lambda view: console.print(_screen(view, len(view["agents"]))))


def _print(line: str) -> None:
    try:
        print(line, flush=True)
    except BrokenPipeError:  # A reader such as `head` has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        signal.raise_signal(signal.SIGINT)


def _screen(view: dict[str, Any], room: int) -> "Group":
    """Where not all fit, those that are still negotiating come first."""
    from rich import box
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    from cochannel.inputs.wording import counted
    from cochannel.runners.watch import printable

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, expand=True)
    for name in ("Cell", "Channel", "Settled", "Sent", "Bytes", "Quiet"):
        table.add_column(name, justify="left" if name == "Cell" else "right", no_wrap=True)
    table.add_column("Last message, and state", no_wrap=True, ratio=1)
    agents = list(view["agents"].items())
    if len(agents) > room:
        agents.sort(key=lambda each: each[1]["settled"] is not False)
    for agent, seen in agents[:room]:
        channels = seen["channels"]
        row = (
            printable(agent)[:24] or "central",
            "?" if channels is None else " ".join(map(str, channels)) or "silent",
            {True: "yes", False: "no", None: "?"}[seen["settled"]],
            f"{seen['published']:,}",
            f"{seen['published_bytes']:,}",
            f"{seen['quiet_s']:.0f} s",
            printable(f"{seen['kind'] or ''} {seen['state'] or ''}"),
        )
        table.add_row(*map(Text, row))
    head = f"Run {view['run']}: {counted(view['cells'], 'cell')} and "
    head += f"{counted(view['published'], 'message')} in {view['duration_s']:.0f} s"
    notes = [", ".join(f"{kind} {count:,}" for kind, count in view["published_by_kind"].items())]
    notes += [f"{view['malformed']:,} malformed"] * bool(view["malformed"])
    notes += [f"{len(agents) - room:,} more agents do not fit"] * (len(agents) > room)
    notes += ["not connected"] * (not view["connected"])
    return Group(Text(head, style="bold"), table, Text("; ".join(filter(None, notes))))
