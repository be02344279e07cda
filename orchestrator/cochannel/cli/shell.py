"""What every command does around its work: load a network, then print the result and warnings."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from cochannel.errors import InputError, Interrupted

if TYPE_CHECKING:
    from cochannel.networks import Network

INTERRUPTED_STATUS = 130


def named_columns(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"--columns must look like id=NAME,lat=NAME,lon=NAME, not {text!r}")
    return {role.strip(): name for role, _, name in pairs}


def load(
    source: str,
    reach: float | None,
    columns: str | None,
    demand: int | None = None,
    radio: Path | None = None,
) -> "Network":
    from cochannel.networks import load_network

    network = load_network(
        source, range=reach, columns=named_columns(columns), demand=demand, radio=radio
    )
    for note in network.notes:
        say(f"note: {note}")
    for warning in network.warnings:
        say(f"warning: {warning}")
    return network


def report(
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
        say(f"warning: {warning}")
    if interrupted:
        say("interrupted: this is the result so far")
        raise typer.Exit(INTERRUPTED_STATUS)
    return result


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
