"""Running protocols."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from cochannel.api.signatures import taking
from cochannel.api.sources import File, Source, as_network
from cochannel.errors import CochannelError, InputError, Interrupted
from cochannel.faults.file import scenario_text
from cochannel.measure.record import Record
from cochannel.results.evaluation import evaluate
from cochannel.run_folder import export as exporting
from cochannel.run_folder import writing
from cochannel.run_folder.claim import claimed
from cochannel.runners.virtual import run_virtual
from cochannel.setup.model import Progress, Setup, Watcher
from cochannel.setup.options import RunOptions, setup_of
from cochannel.systems import require_unix

DEFAULT_NETWORK = "random:cells=20,range=0.35,seed=0"


@dataclass(frozen=True)
class Run(RunOptions):
    """The arguments of `run`."""

    network: Source = DEFAULT_NETWORK
    protocol: str = "dlf"
    _: KW_ONLY
    range: float | None = None
    demand: int | None = None
    out: File | None = None
    export: File | None = None
    trace: bool = False
    _watch: Watcher | None = None


@taking(Run)
def run(asked: Run) -> dict[str, Any]:
    """Run a protocol, live or in virtual time. The arguments are the flags of `cochannel run`.

    On Ctrl-C the run ends in good order, `out` is written, and `Interrupted` carries the result.
    """
    out, export, trace, watch = asked.out, asked.export, asked.trace, asked._watch
    setup = setup_of(as_network(asked.network, asked.range, asked.demand), asked.protocol, asked)
    drive = run_virtual if asked.virtual else _live_runner()
    if trace and out is None:
        raise InputError("--trace is written to the run's folder; give --out")
    setup = replace(setup, trace=trace)
    scenario = setup.scenario
    warnings = [] if export is None else exporting.check_target(Path(export), setup.network)
    with claimed(None if out is None else Path(out)):
        record = drive(setup, watch)
        if watch:
            watch(Progress("checking"))
        try:
            result = evaluate(setup, record)
        except KeyboardInterrupt:  # The run itself is over, and must not be lost.
            record.interrupted = True
            result = evaluate(replace(setup, central=False), record)
        result.summary["warnings"] += warnings
        unsaved = []
        try:
            if out is not None:
                eventful = scenario.faults or scenario.rules or scenario.clocks
                text = scenario_text(scenario, setup.network) if eventful else None
                found = result.summary, result.timeline, result.findings
                writing.write_run(Path(out), setup.network, *found, record, text)
        except CochannelError as error:
            unsaved.append(str(error))
        try:
            if export is not None:
                exporting.export(Path(export), setup.network, result.summary)
        except CochannelError as error:
            unsaved.append(str(error))
        if unsaved:
            raise CochannelError("; ".join(unsaved)).carrying(result.summary)
    if record.interrupted:
        raise Interrupted(result.summary)
    return result.summary


def _live_runner() -> Callable[[Setup, Watcher | None], Record]:
    require_unix("a live run", ", or add --virtual")
    from cochannel.runners.live import run_live

    return run_live
