"""Several protocols on one network."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, cast

from cochannel.api.plans import plan
from cochannel.api.runs import run_on
from cochannel.api.sources import OnNetwork
from cochannel.errors import CochannelError, InputError, Interrupted
from cochannel.inputs.objects import check_distinct, protocol_name
from cochannel.networks import Network
from cochannel.networks.scoring import seeded
from cochannel.options.declaring import keywords
from cochannel.options.planning import Solving
from cochannel.options.running import VIEW_OF_ONE, RunOptions
from cochannel.options.signatures import taking
from cochannel.results.comparison import comparison
from cochannel.run_folder import writing
from cochannel.run_folder.claim import claimed
from cochannel.setup.building import run_setup
from cochannel.setup.model import Progress, Watcher
from cochannel.setup.parameters import parameters_of, why_unknown
from cochannel.setup.protocols import TABLE, entry_of
from cochannel.setup.user_protocol import short_name
from cochannel.types import Comparison
from cochannel.types.others import PlanResult

_FOR_SOME: dict[str, Any] = {"horizon": None, "sense_miss": 0.0}


@dataclass
class Compare(RunOptions, OnNetwork):
    """The arguments of `compare`."""

    protocols: str | Iterable[str | type] | None = None
    _: KW_ONLY
    _watch: Watcher | None = None


@taking(Compare)
def compare(asked: Compare) -> Comparison:
    """Run protocols one after another, with the same options as `run` takes.

    Without `protocols`, all that can run with these options do. On Ctrl-C, `Interrupted` carries
    the comparison of those that had finished. After a run that is cut short the others go on, and
    the error's `result` is the comparison.
    """
    if asked.random_faults or asked.random_primaries:
        raise InputError(
            "random faults differ between protocols; draw them with one run, and give the "
            "faults.toml of its folder as faults"
        )
    if asked.wants_view():
        raise InputError(VIEW_OF_ONE)
    if asked.export is not None:
        raise InputError("export writes one assignment; give it to run")
    network = seeded(asked.loaded(), asked.seed)
    chosen, skipped = _choose(network, asked)
    root = None if asked.out is None else Path(asked.out)
    if root and len(set(map(short_name, chosen))) < len(chosen):
        raise InputError("--out names a folder after each class, so give the classes other names")
    results: list[dict[str, Any]] = []
    interrupted, failures, cause = False, [], None
    with claimed(root):
        for name, own in chosen.items():
            watch = asked._watch and _labelled(asked._watch, name)
            kept = root and root / short_name(name)
            try:
                results.append(run_on(network, name, replace(own, out=kept), watch))
            except KeyboardInterrupt:
                if not results:
                    raise KeyboardInterrupt from None
                interrupted = True
                break
            except CochannelError as error:
                results += [error.result] if error.result else []
                if not results:
                    raise
                failures.append(f"{name}: {error}")
                cause = cause or error.__cause__
                interrupted = bool(error.result and error.result["interrupted"])
                if interrupted or not error.result:
                    break
        table = comparison(network, results, skipped)
        table["interrupted"] = interrupted
        if network.wifi and asked.central and not interrupted:
            try:
                table["plan"] = _central_plan(network, asked)
            except InputError as refusal:  # No channel may be as wide as one of the APs.
                table["warnings"].append(f"there is no central plan: {refusal}")
            except KeyboardInterrupt:
                table["interrupted"] = interrupted = True
            except CochannelError as error:
                failures.append(f"the central plan: {error}")
        try:
            if root is not None:
                writing.write_comparison(root, network, table, finished=not failures)
        except CochannelError as error:
            failures.append(str(error))
        if failures:
            raise CochannelError("; ".join(failures)).carrying(table) from cause
    if interrupted:
        raise Interrupted(table)
    return cast(Comparison, table)


def _central_plan(network: Network, asked: Compare) -> PlanResult:
    """Of the fewest conflicts. As a run's optimum does, it depends on the seed alone."""
    return plan(network, "interference", **keywords(asked, Solving), _repeatable=True)


def _choose(network: Network, asked: Compare) -> tuple[dict[str, Compare], dict[str, str]]:
    """The options of each protocol that will run, and why the others cannot. Nothing starts yet."""
    protocols = asked.protocols
    if isinstance(protocols, str):
        protocols = protocols.replace(",", " ").split()
    names = [
        protocol_name(p, "each of protocols") for p in (TABLE if protocols is None else protocols)
    ]
    check_distinct(names, "protocols")
    if not names:
        raise InputError(f"--protocols must name one or more of {', '.join(TABLE)}")
    entries = {name: entry_of(name) for name in names}
    mixed_in = list(map(entry_of, asked.mix or ()))
    # Each of these goes only to the protocols that have a use for it, if any has.
    shared = [key for key in _FOR_SOME if any(entry.has_use_for(key) for entry in entries.values())]
    shared = [key for key in shared if not any(entry.has_use_for(key) for entry in mixed_in)]
    given = asked.set or {}
    everyone = [*entries.values(), *mixed_in]
    if cause := next(filter(None, (why_unknown(key, everyone) for key in given)), None):
        raise InputError(f"--set: {cause}")
    for_mix = {key for entry in mixed_in for key in parameters_of(entry)}
    takes = {name: given.keys() & for_mix.union(parameters_of(entries[name])) for name in names}
    chosen, refusals = {}, {}
    for name in names:
        own = replace(
            asked, **{k: _FOR_SOME[k] for k in shared if not entries[name].has_use_for(k)}
        )
        own = replace(own, set={key: given[key] for key in given if key in takes[name]})
        try:
            run_setup(network, name, own)
            chosen[name] = own
        except InputError as error:
            refusals[name] = error
    if refusals and (protocols is not None or not chosen):
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        if takes[name].difference(*(takes[other] for other in chosen)):
            raise refusal  # The parameter would otherwise have no effect.
    return chosen, {name: str(error) for name, error in refusals.items()}


def _labelled(watch: Watcher, name: str) -> Watcher:
    def labelled(progress: Progress) -> None:
        watch(progress._replace(stage=f"{progress.stage} ({name})"))

    return labelled
