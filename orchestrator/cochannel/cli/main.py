"""The command line, and how it ends."""

import contextlib
import gc
import signal
import sys
from typing import Annotated

import typer

from cochannel import __version__
from cochannel.cli import shell
from cochannel.cli.commands import agent, deploy, hunt, plan, protocols, run, survey, sweep, watch
from cochannel.cli.flags import spread
from cochannel.cli.help import Commands, Sectioned
from cochannel.errors import (
    INTERRUPTED_STATUS,
    CochannelError,
    debugging,
    not_installed,
    show_if_debugging,
    traceback_behind,
)
from cochannel_agents import stderr

app = typer.Typer(
    help="Emulate decentralised radio channel assignment with real agents over MQTT.",
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cochannel {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


for _command in (
    run.run,
    run.compare,
    protocols.protocols,
    hunt.hunt,
    sweep.sweep,
    sweep.report,
    survey.survey,
    plan.plan,
    plan.info,
    plan.check,
    agent.agent,
    agent.central,
    watch.watch,
    deploy.deploy,
    deploy.broker_config,
):
    app.command(cls=Sectioned)(spread(_command))


def _hang_up(*_: object) -> None:
    """A terminal that closes sends this more than once, and only the first may interrupt."""
    signal.signal(signal.SIGHUP, lambda *_: None)
    signal.raise_signal(signal.SIGINT)


def main() -> None:
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    stderr.unblock()
    # A stop from a supervisor, or a lost terminal, ends a run as gently as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, _hang_up)
    with contextlib.suppress(AttributeError):  # An id must not fail on a terminal that lacks it.
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        signal.signal(signal.SIGINT, interrupt)
        app(prog_name="cochannel")
    except CochannelError as error:
        show_if_debugging(traceback_behind(error))
        shell.say(f"error: {error}")
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED_STATUS)
    except MemoryError:
        pass  # Until this block ends, the traceback holds the memory that the message needs.
    except Exception as error:
        if interrupts:  # A library that is being imported turns Ctrl-C into an error of its own.
            sys.exit(INTERRUPTED_STATUS)
        if debugging():
            raise
        if isinstance(error, ModuleNotFoundError) and error.name:
            shell.say(f"error: {not_installed(error.name.partition('.')[0])}")
        else:
            shell.say(f"error: unexpected {error!r}; set COCHANNEL_DEBUG=1 to see where")
        sys.exit(1)
    else:
        return
    gc.collect()
    shell.say("error: out of memory; try a smaller network or a shorter run")
    sys.exit(1)
