"""The command that runs several protocols."""

from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, groups, shell
from cochannel.cli.spreading import keywords, without


def compare(
    network: flags.NetworkSource,
    protocols: Annotated[
        str | None, typer.Option(metavar="P,Q,...", help="Default: all that can run.")
    ] = None,
    *,
    driving: groups.Driving,
    reading: groups.Reading,
    settings: groups.Settings,
    out: flags.Out = None,
    as_json: flags.Json = False,
    faults: Annotated[groups.Faults, without("random_faults", "random_primaries")],
    login: groups.Login,
) -> None:
    """Run several protocols on one network, and show them in one table."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, reading)
    options = keywords(driving, settings, faults, login)

    def work() -> dict[str, Any]:
        with progress.showing() as watch:
            return cochannel.compare(loaded, protocols, out=out, _watch=watch, **options)

    shell.report(work, as_json, tables.show_comparison, loaded)
