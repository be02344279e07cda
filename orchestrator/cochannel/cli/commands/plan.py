"""The commands that need no agents."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, groups, shell

_METHODS = (
    "auto. For count and span also chain, hedge, cog, hybrid, enhanced-hedge, enhanced-cog, "
    "enhanced-hybrid, genetic, tabu. For count also dsatur, ilp. For throughput also dsatur. "
    "For demand also max-demand. For interference also random, tabu."
)


def _setting(value: str, meaning: str) -> Any:
    return typer.Option(metavar=value, help=meaning, rich_help_panel="Settings of single methods")


def plan(
    network: flags.NetworkSource,
    objective: Annotated[
        str, typer.Option(metavar="O", help="count, span, throughput, demand or interference.")
    ] = "count",
    method: Annotated[str, typer.Option(metavar="M", help=_METHODS)] = "auto",
    *,
    reading: groups.Reading,
    channels: flags.Channels = None,
    range_limit: flags.RangeLimit = None,
    time_limit: flags.TimeLimit = "10s",
    seed: flags.Seed = 0,
    weights: flags.Weights = None,
    site_penalty: Annotated[
        int | None, flags.option("--site-penalty", "P", "Of a channel shared on one site: 10.")
    ] = None,
    sticky: Annotated[
        Path | None, flags.option("--sticky", "RESULT", "For demand: change this plan little.")
    ] = None,
    export: flags.Export = None,
    as_json: flags.Json = False,
    balance: Annotated[
        float | None, _setting("B", "enhanced-*: from 0, the least span, to 1, fewest channels.")
    ] = None,
    runs: Annotated[
        int | None, _setting("N", "enhanced-*: runs; genetic: generations. Default: 1000.")
    ] = None,
    cog_share: Annotated[
        float | None, _setting("S", "The hybrids: the share of the links that COG places.")
    ] = None,
    threshold: Annotated[
        float | None, _setting("D", "dsatur for throughput: link APs this close. Default: search.")
    ] = None,
) -> None:
    """Solve a network centrally, with no agents. Ctrl-C gives the best so far."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, reading)

    def work() -> dict[str, Any]:
        with progress.solving(objective) as watch:
            return cochannel.plan(
                loaded,
                objective,
                method,
                channels=channels,
                range_limit=range_limit,
                time_limit=time_limit,
                seed=seed,
                balance=balance,
                runs=runs,
                cog_share=cog_share,
                threshold=threshold,
                weights=weights,
                site_penalty=site_penalty,
                sticky=sticky,
                export=export,
                _watch=watch,
            )

    shell.report(work, as_json, tables.show_plan, loaded)


def info(
    network: flags.NetworkSource,
    *,
    reading: groups.Reading,
    as_json: flags.Json = False,
) -> None:
    """Show how a network is read: its cells and links."""
    from cochannel.cli import tables

    loaded = shell.load(network, reading)
    shell.report(lambda: cochannel.info(loaded), as_json, tables.show_info)


def check(
    network: flags.NetworkSource,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result's JSON file, or a run folder.")
    ],
    *,
    reading: groups.Reading,
    as_json: flags.Json = False,
) -> None:
    """Check a result against a network, and its figures against itself."""
    from cochannel.cli import tables

    def work() -> dict[str, Any]:
        return cochannel.check(network, result, **reading.keywords())

    if not shell.report(work, as_json, tables.show_check)["valid"]:
        raise typer.Exit(1)
