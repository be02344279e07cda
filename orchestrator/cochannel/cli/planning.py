"""The commands that need no agents."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell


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

    loaded = shell.load(network, range, columns)

    def work() -> dict[str, Any]:
        with progress.showing("solving"):
            return cochannel.plan(
                loaded, objective, method, channels=channels, time_limit=time_limit, seed=seed
            )

    shell.report(work, as_json, tables.show_plan)


def info(
    network: flags.NetworkSource,
    range: flags.Range = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Show how a network is read: its cells and links."""
    from cochannel.cli import tables

    shell.report(
        lambda: cochannel.info(shell.load(network, range, columns)), as_json, tables.show_info
    )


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
        return cochannel.check(network, result, range=range, columns=shell.named_columns(columns))

    if not shell.report(work, as_json, tables.show_check)["valid"]:
        raise typer.Exit(1)
