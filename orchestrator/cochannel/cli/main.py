"""The commands, and how they end."""

import contextlib
import json
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cochannel
from cochannel.cli import flags
from cochannel.errors import CochannelError, InputError, Interrupted

if TYPE_CHECKING:
    from cochannel.networks import Network

INTERRUPTED_STATUS = 130

app = typer.Typer(
    help="Emulate decentralised radio channel assignment with real agents over MQTT.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cochannel {version('cochannel')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    network: flags.NetworkSource = "random:cells=20,range=0.35,seed=0",
    protocol: flags.Protocol = "dlf",
    virtual: Annotated[bool, typer.Option("--virtual", help="Run in virtual time.")] = False,
    range: flags.Range = None,
    columns: flags.Columns = None,
    seed: flags.Seed = 0,
    duration: flags.Duration = None,
    t_max: flags.TMax = "2s",
    t_sense: flags.TSense = "0.1s",
    channels: flags.Channels = None,
    no_central: Annotated[
        bool, typer.Option("--no-central", help="Leave out the central agent and its optimum.")
    ] = False,
    broker: flags.Broker = None,
    round: flags.Round = None,
    time_limit: flags.TimeLimit = "10s",
    out: flags.Out = None,
    as_json: flags.Json = False,
    loss: flags.Loss = "0",
    burst: flags.Burst = "1",
    latency: flags.Latency = "0",
    jitter: flags.Jitter = "0",
    duplicate: flags.Duplicate = "0",
    reorder: flags.Reorder = "0",
    clock_offset: flags.ClockOffset = "0",
    clock_drift: flags.ClockDrift = "0",
    faults: flags.Faults = None,
    random_faults: flags.RandomFaults = 0,
) -> None:
    """Run a protocol with an agent process for each cell, and measure it."""
    from cochannel.cli import progress, tables

    loaded = _load(network, range, columns)

    def work() -> dict[str, Any]:
        with progress.showing() as watch:
            return cochannel.run(
                loaded,
                protocol,
                virtual=virtual,
                seed=seed,
                duration=duration,
                t_max=t_max,
                t_sense=t_sense,
                channels=channels,
                central=not no_central,
                broker=broker,
                round=round,
                time_limit=time_limit,
                loss=loss,
                burst=burst,
                latency=latency,
                jitter=jitter,
                duplicate=duplicate,
                reorder=reorder,
                clock_offset=clock_offset,
                clock_drift=clock_drift,
                faults=faults,
                random_faults=random_faults,
                out=out,
                _watch=watch,
            )

    _report(work, as_json, tables.show_run)


@app.command()
def plan(
    network: flags.NetworkSource,
    objective: Annotated[str, typer.Option(metavar="O", help="count or throughput.")] = "count",
    method: Annotated[str, typer.Option(metavar="M", help="auto, dsatur or ilp.")] = "auto",
    range: flags.Range = None,
    columns: flags.Columns = None,
    channels: flags.Channels = None,
    time_limit: flags.TimeLimit = "10s",
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Solve a network centrally, with no agents."""
    from cochannel.cli import progress, tables

    loaded = _load(network, range, columns)

    def work() -> dict[str, Any]:
        with progress.showing("solving"):
            return cochannel.plan(
                loaded, objective, method, channels=channels, time_limit=time_limit, seed=seed
            )

    _report(work, as_json, tables.show_plan)


@app.command()
def info(
    network: flags.NetworkSource,
    range: flags.Range = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Show how a network is read: its cells and links."""
    from cochannel.cli import tables

    _report(lambda: cochannel.info(_load(network, range, columns)), as_json, tables.show_info)


@app.command()
def check(
    network: flags.NetworkSource,
    result: Annotated[Path, typer.Argument(help="A result's JSON file, or a run folder.")],
    range: flags.Range = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Check a result against a network, and its figures against itself."""
    from cochannel.cli import tables

    def work() -> dict[str, Any]:
        return cochannel.check(network, result, range=range, columns=_columns(columns))

    if not _report(work, as_json, tables.show_check)["valid"]:
        raise typer.Exit(1)


@app.command()
def agent(
    broker: Annotated[str, typer.Option(metavar="URL", help="Such as mqtt://localhost:1883.")],
    run: Annotated[str, typer.Option(metavar="NAME", help="Agents of one run find each other.")],
    cell: Annotated[str, typer.Option("--id", metavar="ID", help="Unique within the run.")],
    position: Annotated[str, typer.Option(metavar="X,Y", help="On a plane.")],
    range: Annotated[float, typer.Option(metavar="R", help="The same for all agents of the run.")],
    protocol: flags.Protocol = "dlf",
    duration: Annotated[
        str | None, typer.Option(metavar="T", help="Default: until Ctrl-C.")
    ] = None,
    seed: flags.Seed = 0,
    t_max: flags.TMax = "2s",
    t_sense: flags.TSense = "0.1s",
    channels: flags.Channels = None,
    round: flags.Round = None,
    as_json: flags.Json = False,
) -> None:
    """Run one cell by hand. It waits for the broker, and finds its neighbours by beacons."""
    from cochannel.cli import tables
    from cochannel.runners.options import make_settings, protocol_named
    from cochannel.runners.single import run_agent

    kind = protocol_named(protocol)
    settings = make_settings(
        kind, seed=seed, t_max=t_max, t_sense=t_sense, channels=channels, round=round
    )

    def work() -> dict[str, Any]:
        return run_agent(broker, run, cell, position, range, kind, settings, duration, _say)

    _report(work, as_json, tables.show_agent)


def _columns(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"--columns must look like id=NAME,lat=NAME,lon=NAME, not {text!r}")
    return {role.strip(): name for role, _, name in pairs}


def _load(source: str, reach: float | None, columns: str | None) -> "Network":
    from cochannel.networks import load_network

    network = load_network(source, range=reach, columns=_columns(columns))
    for note in network.notes:
        _say(f"note: {note}")
    for warning in network.warnings:
        _say(f"warning: {warning}")
    return network


def _report(
    work: Callable[[], dict[str, Any]], as_json: bool, show: Callable[[dict[str, Any]], None]
) -> dict[str, Any]:
    interrupted = False
    try:
        result = work()
    except Interrupted as stop:
        result, interrupted = stop.result, True
    if as_json:
        print(json.dumps(result), flush=True)
    else:
        show(result)
    for warning in result.get("warnings", ()):
        _say(f"warning: {warning}")
    if interrupted:
        _say("interrupted: this is the result so far")
        raise typer.Exit(INTERRUPTED_STATUS)
    return result


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def main() -> None:
    # A stop from a supervisor ends a run as gently as Ctrl-C does.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    with contextlib.suppress(AttributeError):  # An id must not fail on a terminal that lacks it.
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="cochannel")
    except CochannelError as error:
        _say(f"error: {error}")
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED_STATUS)
    except MemoryError:
        _say("error: out of memory; try a smaller network or a shorter run")
        sys.exit(1)
    except Exception as error:
        if os.environ.get("COCHANNEL_DEBUG"):
            raise
        _say(f"error: unexpected {error!r}; set COCHANNEL_DEBUG=1 to see where")
        sys.exit(1)
