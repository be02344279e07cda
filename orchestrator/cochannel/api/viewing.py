"""`run --view`: the run, with the view's server around it."""

from collections.abc import Callable
from dataclasses import replace

from cochannel.errors import InputError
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
