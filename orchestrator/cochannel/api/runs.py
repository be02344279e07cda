"""Running protocols."""

import contextlib
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from cochannel.api.sources import OnNetwork, Source
from cochannel.errors import CochannelError, InputError, Interrupted
from cochannel.garbage import seldom_collected
from cochannel.measure.record import Record
from cochannel.networks import Network
from cochannel.options.reading import DEFAULT_NETWORK
from cochannel.options.running import Choosing, RunOptions
from cochannel.options.signatures import taking
from cochannel.results.evaluation import evaluate
from cochannel.results.records import tables_of
from cochannel.run_folder import export as exporting
from cochannel.run_folder import writing
from cochannel.run_folder.claim import claimed
from cochannel.runners.failure import CutShortError
from cochannel.runners.virtual import run_world
from cochannel.runners.watchdog import world_of
from cochannel.setup.building import run_setup
from cochannel.setup.model import Progress, Setup, Watcher
from cochannel.setup.set_order import set_order_warnings
from cochannel.systems import require_unix
from cochannel.types import RunResult

if TYPE_CHECKING:
    from cochannel.view.viewer import Viewer


@dataclass
class Run(RunOptions, Choosing, OnNetwork):
    """The arguments of `run`."""

    network: Source = DEFAULT_NETWORK
    _: KW_ONLY
    _watch: Watcher | None = None
    _recorded: Callable[[Setup, Record], None] | None = None
    _say: Callable[[str], None] | None = None
    """It is told how `watch` can join a live run."""


@taking(Run)
def run(asked: Run) -> RunResult:
    """Run a protocol, live or in virtual time. The arguments are the flags of `cochannel run`.

    On Ctrl-C the run ends in good order, `out` is written, and `Interrupted` carries the result.
    A run that fails on the way is written too, marked incomplete, and is the error's `result`.
    """
    hooks = asked._watch, asked._recorded, asked._say
    result = run_on(asked.loaded(), asked.protocol, asked, *hooks)
    return cast(RunResult, result)


def run_on(
    network: Network,
    protocol: str,
    options: RunOptions,
    watch: Watcher | None,
    recorded: Callable[[Setup, Record], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    setup = run_setup(network, protocol, options)
    drive, warnings = _runner(options, watch, say), outputs_checked(setup, options)
    # Held back until the result is made, the collector finds the run's nodes dead in one sweep.
    collecting = seldom_collected() if options.virtual else contextlib.nullcontext()
    with claimed(None if options.out is None else Path(options.out)), collecting:
        try:
            record, failure = drive(setup), None
        except CutShortError as error:
            record, failure = error.record, error
        if options.view and not options.duration:
            from cochannel.api.viewing import early_stop_warnings

            warnings += early_stop_warnings(setup, record)
            setup = replace(setup, duration=record.duration)
        return concluded(setup, options, record, failure, warnings, watch, recorded)


def outputs_checked(setup: Setup, options: RunOptions) -> list[str]:
    """Refuse, before the run, what could not be written after it. Gives warnings."""
    if options.trace and options.out is None:
        raise InputError("--trace is written to the run's folder; give --out")
    export = options.export
    warnings = [] if export is None else exporting.check_target(Path(export), setup.whole)
    for protocol in setup.protocols if options.virtual else ():
        warnings += set_order_warnings(protocol)
    return warnings


def concluded(
    setup: Setup,
    options: RunOptions,
    record: Record,
    failure: CutShortError | None,
    warnings: list[str],
    watch: Watcher | None,
    recorded: Callable[[Setup, Record], None] | None,
) -> dict[str, Any]:
    """Judge the record, and write it to the claimed folder. An error carries the result."""
    out, export = options.out, options.export
    if record.scenario:
        setup = replace(setup, scenario=record.scenario)
    if watch:
        watch(Progress("checking"))
    causes = [str(failure)] if failure else []
    try:
        result = evaluate(setup, record)
    except Exception as error:  # If it is the solver that failed, the run can still be judged.
        result = evaluate(replace(setup, central=False), record)
        causes.append(f"the search for the optimum failed: {error!r}")
    if recorded:
        recorded(setup, record)
    result.summary["warnings"] += warnings
    try:
        if out is not None:
            writing.write_run(Path(out), setup, result)
    except CochannelError as error:
        causes.append(str(error))
    try:
        if export is not None and not failure:  # An export could not be marked incomplete.
            exporting.export(Path(export), setup.whole, result.summary)
    except CochannelError as error:
        causes.append(str(error))
    if options.tables:
        result.summary.update(tables_of(setup.whole, result))
    if causes:
        kind = failure.kind if failure else CochannelError
        raise kind("; ".join(causes)).carrying(result.summary) from failure
    if record.interrupted:
        raise Interrupted(result.summary)
    return result.summary


def _runner(
    options: RunOptions, watch: Watcher | None, say: Callable[[str], None] | None
) -> Callable[[Setup], Record]:
    def drive(setup: Setup, viewer: "Viewer | None" = None) -> Record:
        if not options.virtual:
            return _run_live(setup, watch, say, viewer)
        world = world_of(setup, options.watchdog)
        if viewer is None:
            return run_world(world, watch)
        from cochannel.runners.paced import PacedRun

        return PacedRun(world, viewer, watch).run()

    if not options.virtual:
        require_unix("a live run", ", or add --virtual")
    if not options.wants_view():
        return drive
    from cochannel.api.viewing import viewed  # Loads the web server.

    return lambda setup: viewed(setup, options, drive)


def _run_live(
    setup: Setup, watch: Watcher | None, say: Callable[[str], None] | None, viewer: "Viewer | None"
) -> Record:
    from cochannel.launchers.local import local_machine

    with local_machine(setup) as here:
        with seldom_collected():
            from cochannel.runners.live import run_live

        return run_live(setup, watch, here, say, viewer)
