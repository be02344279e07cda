"""`run --view`: the run, with the view's server around it."""

from collections.abc import Callable
from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs.wording import counted
from cochannel.measure.record import Record
from cochannel.options.running import RunOptions
from cochannel.run_folder.trace import TRACED, Tracer
from cochannel.runners.failure import CutShortError
from cochannel.setup.model import Setup
from cochannel.view.feed import Feed
from cochannel.view.server import serving
from cochannel.view.viewer import Viewer

ALL_TRACED_UP_TO = 50
"""With more cells, a trace of all would cost too much. The view then asks for those it shows."""


def viewed(setup: Setup, options: RunOptions, drive: Callable[[Setup, Viewer], Record]) -> Record:
    """With no duration, it runs until it is stopped."""
    if options.churn and not options.duration:
        raise InputError("--churn is drawn before the run, so with --view it needs --duration")
    traced = setup.trace or len(setup.network.cells) <= ALL_TRACED_UP_TO
    shown = replace(setup, strikable=True, trace=traced, duration=options.duration)
    feed = Feed(setup.whole, setup.kind.objective == "throughput", Tracer(shown))
    viewer = Viewer(f"{setup.name} on {setup.whole.name}", feed, shown, options.out is not None)
    record = Record()
    with serving(viewer, options.view_port):
        try:
            record = drive(shown, viewer)
        except CutShortError as error:
            record = error.record
            raise
        finally:
            if not setup.trace:
                record.events = [event for event in record.events if event.fact not in TRACED]
    return record


def early_stop_warnings(setup: Setup, record: Record) -> list[str]:
    """Whoever stops a run chooses its end, and may do so before the trouble has shown."""
    setup = replace(setup, scenario=record.scenario or setup.scenario)
    ending = setup.ending()
    for event in record.events:
        ending.take(event)
    if record.failed or record.duration >= ending.time:
        return []
    to_come = sum(fault.at > record.duration for fault in setup.scenario.faults)
    when = f"with {counted(to_come, 'fault')} still to come" if to_come else "before it was at rest"
    return [f"the run was stopped at {record.duration:.2f} s, {when}, so its figures may mislead"]
