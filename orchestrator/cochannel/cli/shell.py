"""What every command does around its work: load a network, then print the result and warnings."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from cochannel.errors import INTERRUPTED_STATUS, CochannelError, Interrupted
from cochannel_agents import stderr

if TYPE_CHECKING:
    from cochannel.networks import Network


def load(source: str, reading: Mapping[str, Any]) -> "Network":
    from cochannel.networks import load_network

    network = load_network(source, **reading)
    for note in network.notes:
        say(f"note: {note}")
    for warning in network.warnings:
        say(f"warning: {warning}")
    return network


def report(
    work: Callable[[], Mapping[str, Any]],
    as_json: bool,
    show: Callable[[dict[str, Any]], None],
    loaded: "Network | None" = None,
) -> dict[str, Any]:
    """The warnings of a network from `load` have been printed, and are not printed again."""
    ending: BaseException | None = None
    try:
        result = dict(work())
    except Interrupted as stop:
        result, ending = stop.result, SystemExit(INTERRUPTED_STATUS)
    except CochannelError as error:
        if error.result is None:
            raise
        result, ending = error.result, error
    stderr.drain()
    try:
        if as_json:
            print(json.dumps(result), flush=True)
        else:
            show(result)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try again at its exit.
        ending = ending or CochannelError(f"cannot print the result: {error.strerror}")
    for warning in result.get("warnings", ()):
        if loaded is None or warning not in loaded.warnings:
            say(f"warning: {warning}")
    if isinstance(ending, SystemExit):
        say("interrupted: this is the result so far")
    if ending:
        raise ending
    return result


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
