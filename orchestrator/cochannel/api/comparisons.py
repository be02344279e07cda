"""Several protocols on one network."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cochannel.api.runs import run
from cochannel.api.sources import File, Source, as_network
from cochannel.errors import CochannelError, InputError, Interrupted
from cochannel.networks import Network
from cochannel.results.comparison import comparison
from cochannel.run_folder import writing
from cochannel.run_folder.claim import claimed
from cochannel.setup.model import Progress, Watcher
from cochannel.setup.options import make_setup, protocol_named
from cochannel.setup.user_protocol import short_name
from cochannel_agents.protocols import PROTOCOLS


def compare(
    network: Source,
    protocols: str | Iterable[str] | None = None,
    *,
    range: float | None = None,
    demand: int | None = None,
    out: File | None = None,
    _watch: Watcher | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Run protocols one after another, with the same `options` as `run` takes.

    Without `protocols`, all that can run with these options do. On Ctrl-C, `Interrupted` carries
    the comparison of those that had finished.
    """
    inspect.signature(run).bind(network, "protocol", **options)
    if options.get("random_faults") or options.get("random_primaries"):
        raise InputError(
            "random faults differ between protocols; draw them with one run, and give the "
            "faults.toml of its folder as faults"
        )
    if options.pop("export", None) is not None:
        raise InputError("export writes one assignment; give it to run")
    trace = options.pop("trace", False)
    network = as_network(network, range, demand)
    chosen, skipped = _choose(network, protocols, options)
    root = None if out is None else Path(out)
    if root and len(set(map(short_name, chosen))) < len(chosen):
        raise InputError("--out names a folder after each class, so give the classes other names")
    results: list[dict[str, Any]] = []
    interrupted, failure = False, None
    with claimed(root):
        for name, own in chosen.items():
            watch = _watch and _labelled(_watch, name)
            kept = root and root / short_name(name)
            try:
                results.append(run(network, name, out=kept, trace=trace, _watch=watch, **own))
            except KeyboardInterrupt:
                if not results:
                    raise KeyboardInterrupt from None
                interrupted = True
                break
            except CochannelError as error:
                results += [error.result] if error.result else []
                if not results:
                    raise
                failure = CochannelError(f"{name}: {error}")
                break
        table = comparison(network, results, skipped) | {"interrupted": interrupted}
        if failure:
            raise failure.carrying(table)
        if root is not None:
            writing.write_comparison(root, network, table)
    if interrupted:
        raise Interrupted(table)
    return table


def _choose(
    network: Network, protocols: str | Iterable[str] | None, options: dict[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The options of each protocol that will run, and why the others cannot. Nothing starts yet."""
    if isinstance(protocols, str):
        protocols = protocols.replace(",", " ").split()
    names = list(PROTOCOLS if protocols is None else protocols)
    if not names:
        raise InputError(f"--protocols must name one or more of {', '.join(PROTOCOLS)}")
    horizon_used = any(protocol_named(name).looks_ahead for name in names)
    chosen, refusals = {}, {}
    for name in names:
        own = dict(options)
        if horizon_used and not protocol_named(name).looks_ahead:
            own.pop("horizon", None)
        try:
            make_setup(network, name, **own)
            chosen[name] = own
        except InputError as error:
            refusals[name] = error
    if refusals and (protocols is not None or not chosen):
        raise next(iter(refusals.values()))
    return chosen, {name: str(error) for name, error in refusals.items()}


def _labelled(watch: Watcher, name: str) -> Watcher:
    def labelled(progress: Progress) -> None:
        watch(progress._replace(stage=f"{progress.stage} ({name})"))

    return labelled
