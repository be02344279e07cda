"""The command that searches for failures."""

import shlex
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.inputs.wording import counted
from cochannel.options.hunting import DRAWN, HuntOptions
from cochannel.options.reading import DEFAULT_NETWORK
from cochannel.options.running import Choosing


def hunt(
    network: flags.NetworkSource = DEFAULT_NETWORK,
    *,
    protocol: Annotated[Given, Of(Choosing)],
    reading: flags.HowToRead,
    options: Annotated[Given, Of(HuntOptions, DRAWN)],
    as_json: flags.Json = False,
) -> None:
    """Search for faults that break a protocol, and shrink the first failure.

    Flags of run that are given stay fixed. Exit status 1 means that a failure was found.
    """
    from cochannel.cli import progress

    def work() -> Mapping[str, Any]:
        with progress.counting("starting") as watch:
            return cochannel.hunt(network, **protocol, **reading, **options, _watch=watch)

    if shell.report(work, as_json, _show)["found"]:
        raise typer.Exit(1)


def _show(result: dict[str, Any]) -> None:
    if not result["found"]:
        print(f"No failure in {counted(result['runs'], 'run')}.")
        print(f"Drawn: {', '.join(result['kinds']) or 'only networks and seeds'}.")
        return
    size = f"{counted(result['cells'], 'cell')} and {counted(result['events'], 'event')}"
    print(f"Run {result['runs']:,} failed. Shrunk to {size}:\n\n  {result['why']}\n")
    print(f"Repeat it:\n\n  {shlex.join(['cochannel', *result['command']])}\n")
    print(f"Report: {result['report']}")
