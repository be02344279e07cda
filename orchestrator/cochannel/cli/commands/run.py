"""The commands that run protocols on this machine."""

from collections.abc import Mapping
from typing import Annotated, Any

import cochannel
from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.reading import DEFAULT_NETWORK
from cochannel.options.running import Choosing, RunOptions

_FOR_ONE_RUN = ("random_faults", "random_primaries", "export", "view", "view_port")


def run(
    network: flags.NetworkSource = DEFAULT_NETWORK,
    *,
    protocol: Annotated[Given, Of(Choosing)],
    reading: flags.HowToRead,
    options: Annotated[Given, Of(RunOptions)],
    as_json: flags.Json = False,
) -> None:
    """Run a protocol with an agent process for each cell, and measure it."""
    from cochannel.garbage import seldom_collected

    with seldom_collected():
        from cochannel.cli import progress, tables

    _check_tables(options, as_json)
    loaded = shell.load(network, reading)

    def work() -> Mapping[str, Any]:
        with progress.showing() as watch:
            return cochannel.run(loaded, **protocol, **options, _watch=watch, _say=shell.say)

    shell.report(work, as_json, tables.show_run, loaded)


def compare(
    network: flags.NetworkSource,
    protocols: Annotated[
        str | None, flags.option("--protocols", "P,Q,...", "Default: all that can run.")
    ] = None,
    *,
    reading: flags.HowToRead,
    options: Annotated[Given, Of(RunOptions, _FOR_ONE_RUN)],
    as_json: flags.Json = False,
) -> None:
    """Run several protocols on one network, and show them in one table."""
    from cochannel.cli import progress, tables

    _check_tables(options, as_json)
    loaded = shell.load(network, reading)

    def work() -> Mapping[str, Any]:
        with progress.showing() as watch:
            return cochannel.compare(loaded, protocols, **options, _watch=watch)

    shell.report(work, as_json, tables.show_comparison, loaded)


def _check_tables(options: Given, as_json: bool) -> None:
    if options.get("tables") and not as_json:
        raise cochannel.InputError("--tables adds to --json; --out writes the same as CSV files")
