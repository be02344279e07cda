"""The commands for deployments that span containers or machines."""

from typing import Annotated, Any

import typer

from cochannel.cli import flags, shell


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
        return run_agent(broker, run, cell, position, range, kind, settings, duration, shell.say)

    shell.report(work, as_json, tables.show_agent)
