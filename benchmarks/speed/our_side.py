"""A worker that makes one run through `cochannel.run`, with the options given as JSON.

`our_side.py load OPTIONS` carries the load, and `our_side.py run OPTIONS` makes any run.
"""

import json
import resource
import sys
import time
from pathlib import Path

from load import LEAD_S, given, say

import cochannel

ANNOUNCER = f"{Path(__file__).with_name('announcer.py')}:Announcer"
TAIL_S = 2.2
"""The meter runs on for this long, so that it counts the recording of the last announcements."""
SAMPLING_S = 1.5
WARM_UP = "random:cells=200,range=0.05"
"""Large enough to import scipy, which would otherwise swell the time of a small run."""


def marking(marks):
    """A watcher that says each mark when the run's time reaches it."""
    due = sorted(marks.items(), key=lambda mark: mark[1])

    def watch(progress):
        while due and progress.time is not None and progress.time >= due[0][1]:
            say(due.pop(0)[0])

    return watch


def warm_up():
    cochannel.run(WARM_UP, virtual=True, central=False)


def timed(network, protocol, marks, **options):
    if options.get("virtual"):  # Imports are not part of the time, here or on mango's side.
        warm_up()
    cpu, wall = time.process_time(), time.perf_counter()
    watch = marking(marks) if marks else None
    result = cochannel.run(network, protocol, central=False, _watch=watch, **options)
    return result, {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}


def carry(options):
    load = given()
    if options.get("virtual"):
        marks = {}
        options |= {"duration": load.end + 1, "latency": load.latency, "jitter": load.jitter}
    else:
        marks = {"ready": 0, "begin": LEAD_S - 0.3, "end": load.end + TAIL_S}
        options |= {"duration": marks["end"] + SAMPLING_S}
    result, times = timed(load.network, ANNOUNCER, marks, **options)
    if result["stuck"] or not result["complete"]:
        sys.exit(f"announcements were missed: {result['warnings']}")
    delivered = result["messages_by_kind"]["announcement"]["delivered"]
    signalling = result["messages"]["wire_bytes"]
    say("done", delivered=delivered, signalling=signalling, lifetime=time.process_time(), **times)


def run(options):
    marks = options.pop("marks", {})
    result, times = timed(options.pop("network"), options.pop("protocol"), marks, **options)
    say("done", result=result, peak=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, **times)


if __name__ == "__main__":
    try:
        {"load": carry, "run": run}[sys.argv[1]](json.loads(sys.argv[2]))
    except cochannel.CochannelError as error:
        sys.exit(str(error))
