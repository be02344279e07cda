"""A live run that is struck while it goes on."""

import json
from collections import deque
from dataclasses import replace
from unittest import mock

import pytest

import cochannel
from cochannel.api import runs
from cochannel.runners import live
from faults.traced import SIX, WITNESS, Traced


def struck_run(network, protocol, script, **options):
    """Each step of the script is the seconds to wait after the last, and the events to strike."""
    steps, made, due = deque(script), [], [script[0][0]]
    live_run, run_setup = live.LiveRun, runs.run_setup

    def watch(progress):
        if steps and progress.stage == "settled" and progress.time >= due[0]:
            times = [made[0].strike(event).at for event in steps.popleft()[1:]]
            due[0] = max(times) + (steps[0][0] if steps else 0)

    def keep(*args):
        made.append(live_run(*args))
        return made[0]

    with (
        mock.patch.object(live, "LiveRun", keep),
        mock.patch.object(runs, "run_setup", lambda *a: replace(run_setup(*a), strikable=True)),
    ):
        result = cochannel.run(network, protocol, _watch=watch, **options)
    assert not steps, json.dumps(result["warnings"])
    return result


SCRIPT = [
    (
        0.5,
        {"kind": "crash", "cells": ["0"]},
        {"kind": "pause", "cells": ["1"]},
        {"kind": "partition", "cells": ["2"]},
        {"kind": "link", "from": ["3"], "to": ["0", "4"], "one_way": True, "loss": 1},
        {"kind": "clock", "cells": ["4"], "step": 3},
    ),
    (1.5, {"kind": "restart", "cells": ["0"]}, {"kind": "resume", "cells": ["1"]}),
    (1.5, {"kind": "heal"}, {"kind": "leave", "cells": ["5"]}),
]


def assert_struck_faults_act(out, slack=0.4, **options):
    """Strike the script on witnesses, and then replay the run's faults in virtual time."""
    options |= {"trace": True, "round": 0.5, "central": False}
    result = struck_run(SIX, WITNESS, SCRIPT, out=out / "live", **options)
    assert result["complete"], result["warnings"]
    at, end = {fault["kind"]: fault["at_s"] for fault in result["faults"]}, result["duration_s"]
    assert list(at) == [event["kind"] for step in SCRIPT for event in step[1:]]
    again = {"faults": out / "live/faults.toml", "duration": end, "trace": True, "central": False}
    replayed = cochannel.run(SIX, WITNESS, virtual=True, out=out / "virtual", **again)
    assert result["absent"] == replayed["absent"] == ["5"]
    for run in (Traced(out / "live"), Traced(out / "virtual")):

        def lost(sender, receiver, start, until, run=run):
            return {d is None for d in run.delays(sender, receiver, start + slack, until - slack)}

        assert run.hops("0")[""] == pytest.approx(at["crash"], abs=0.01)
        assert not [t for t in run.sent("0").values() if at["crash"] + slack < t < at["restart"]]
        assert not [t for t in run.sent("1").values() if at["pause"] + slack < t < at["resume"]]
        assert lost("3", "1", at["pause"], end) == lost("1", "3", at["resume"], end) == {False}
        assert lost("2", "3", at["partition"], at["heal"]) == {True}
        assert lost("2", "3", at["heal"], end) == lost("4", "3", at["link"], end) == {False}
        assert lost("3", "4", at["link"], end) == {True}
        # The cell that restarted knows of the rules that were struck while it was off.
        assert lost("3", "0", at["restart"], end) == {True}
        assert lost("2", "0", at["restart"], at["heal"]) == {True}
        assert lost("2", "0", at["heal"], end) == {False}
        errors = run.clock_errors("4", at["clock"] + slack, end)
        assert errors and errors == [pytest.approx(3, abs=slack)] * len(errors)
        assert len(run.heard("5", "3", "bye")) == 1
