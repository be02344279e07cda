"""The commands that run protocols on this machine."""

from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, groups, shell
from cochannel.cli.spreading import keywords


def run(
    network: flags.NetworkSource = "random:cells=20,range=0.35,seed=0",
    protocol: flags.Protocol = "dlf",
    *,
    driving: groups.Driving,
    reading: groups.Reading,
    settings: groups.Settings,
    range_limit: flags.RangeLimit = None,
    objective: Annotated[
        str | None,
        flags.option(
            "--objective", "O", "For dlf and central. Default: count; span with separations."
        ),
    ] = None,
    method: Annotated[
        str | None,
        flags.option("--method", "M", "How --protocol central plans: any method of plan."),
    ] = None,
    out: flags.Out = None,
    export: flags.Export = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Keep every message in --out, for the report.")
    ] = False,
    as_json: flags.Json = False,
    faults: groups.Faults,
    leases: groups.Leases,
    login: groups.Login,
) -> None:
    """Run a protocol with an agent process for each cell, and measure it."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, reading)

    def work() -> dict[str, Any]:
        with progress.showing() as watch:
            return cochannel.run(
                loaded,
                protocol,
                **keywords(driving, settings, faults, leases, login),
                range_limit=range_limit,
                objective=objective,
                method=method,
                out=out,
                trace=trace,
                export=export,
                _watch=watch,
            )

    shell.report(work, as_json, tables.show_run, loaded)
