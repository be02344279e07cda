"""The commands that need no agents."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.planning import PlanOptions


def plan(
    network: flags.NetworkSource,
    options: Annotated[Given, Of(PlanOptions)],
    reading: flags.HowToRead,
    as_json: flags.Json = False,
) -> None:
    """Solve a network centrally, with no agents. Ctrl-C gives the best so far."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, reading)

    def work() -> Mapping[str, Any]:
        unstated = "best" if loaded.wifi else PlanOptions.objective
        with progress.solving(options.get("objective", unstated)) as watch:
            return cochannel.plan(loaded, **options, _watch=watch)

    shell.report(work, as_json, tables.show_plan, loaded)


def info(
    network: flags.NetworkSource,
    *,
    reading: flags.HowToRead,
    as_json: flags.Json = False,
) -> None:
    """Show how a network is read: its cells and links."""
    from cochannel.cli import tables

    loaded = shell.load(network, reading)
    shell.report(lambda: cochannel.info(loaded), as_json, tables.show_info, loaded)


def check(
    network: flags.NetworkSource,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result's JSON file, or a run folder.")
    ],
    *,
    reading: flags.HowToRead,
    as_json: flags.Json = False,
) -> None:
    """Check a result against a network, and its figures against itself."""
    from cochannel.cli import tables

    def work() -> Mapping[str, Any]:
        return cochannel.check(network, result, **reading)

    if not shell.report(work, as_json, tables.show_check)["valid"]:
        raise typer.Exit(1)
