"""A virtual run that the caller steps, inspects and strikes."""

import contextlib
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

from cochannel.api.runs import Run, concluded, outputs_checked
from cochannel.errors import InputError
from cochannel.garbage import seldom_collected
from cochannel.inputs import values
from cochannel.options.signatures import taking, type_checked
from cochannel.run_folder.claim import claimed
from cochannel.runners.failure import CutShortError
from cochannel.runners.watchdog import world_of
from cochannel.setup.building import LONGEST_RUN_S, run_setup
from cochannel.types import RunResult


@taking(Run)
def simulation(asked: Run) -> Run:
    return asked


class Simulation:
    """A run in virtual time that stands still until it is advanced. It takes what `run` takes.

    With the faults that were struck as its `faults`, `run` gives the same events.
    """

    __signature__ = inspect.signature(simulation).replace(return_annotation=None)
    """`help` and a notebook's completion show this in place of `*args` and `**keywords`."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        asked = self._asked = simulation(*args, **{"virtual": True, **keywords})
        if not asked.virtual:
            raise InputError("a Simulation is in virtual time; leave out virtual")
        if asked.wants_view():
            raise InputError("a Simulation is stepped by its caller; give view to run")
        setup = run_setup(asked.loaded(), asked.protocol, asked)
        # A run of `lease` sets itself a duration, but churn is drawn for no longer than that.
        duration = setup.duration if asked.churn else asked.duration
        setup = replace(setup, strikable=True, duration=duration)
        self._warnings = outputs_checked(setup, asked)
        self._world = world_of(setup, asked.watchdog)
        self._folder = contextlib.ExitStack()
        self._folder.enter_context(claimed(None if asked.out is None else Path(asked.out)))
        self._by_itself = False  # Whether the run has stopped where it would have with no caller.
        self._ended: str | None = None  # This says why it cannot go on.
        self._last_result: Any = None
        self._drive(lambda: self._world.run(None, 0.0))

    @property
    def now(self) -> float:
        """The time of the run, in seconds."""
        return self._world.now

    @property
    def assignment(self) -> dict[str, list[int]]:
        """The channels that each cell transmits on now."""
        return self._world.assignment

    @type_checked
    def advance(self, seconds: float | str | None = None) -> None:
        """Let so many seconds pass, but stop at `duration`. With none, go on as `run` would."""
        setup, until = self._world.setup, None
        if seconds is not None:
            # In decimal, so that three steps of 0.1 end at the 0.3 of a faults file.
            step = Decimal(repr(values.seconds(seconds, "seconds")))
            until = min(float(Decimal(repr(self.now)) + step), setup.duration or math.inf)
            if until > LONGEST_RUN_S:
                raise InputError(f"seconds is too large: a run may last {LONGEST_RUN_S:,} s")
        elif setup.leasing and not setup.duration:
            until = setup.leasing.own_end(setup.scenario)
        self._by_itself = until is None
        self._drive(lambda: self._world.run(self._asked._watch, until))

    @type_checked
    def strike(self, event: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        """Strike a fault now. It has the keys of an `[[event]]` but `at`, in a dict or by name."""
        if event is not None and keys:
            raise InputError("give the fault's keys in a dict or by name, not both")
        if self._asked.churn and not self._asked.duration:
            raise InputError("churn is drawn before the run, so to strike a fault give a duration")
        self._check_going()
        setup, fault = self._world.with_fault(keys if event is None else event)
        self._drive(lambda: self._world.suffer(setup, fault))
        self._by_itself = False

    def result(self) -> RunResult:
        """The result of a run that ends now. The simulation can go on, unless that is saved."""
        if self._ended is None:
            self._drive(self._world.close)
            if self._asked.out is None and self._asked.export is None:
                return self._judged(None)
            self._end("its result has been saved", None)
        return cast(RunResult, self._last_result)

    def _check_going(self) -> None:
        if self._ended:
            raise InputError(f"this simulation has ended, since {self._ended}")

    def _drive(self, action: Callable[[], object]) -> None:
        """After an error or Ctrl-C, an event is left half done, so the run cannot go on."""
        self._check_going()
        try:
            with seldom_collected():
                action()
        except MemoryError:
            raise
        except Exception as error:
            self._end("it has failed", self._world.cut_short(error))
        if self._world.record.interrupted:
            self._end("it was interrupted", None)

    def _end(self, why: str, failure: CutShortError | None) -> None:
        self._ended = why
        with self._folder:
            try:
                self._last_result = self._judged(failure)
            except BaseException as error:
                self._last_result = getattr(error, "result", None)
                raise

    def _judged(self, failure: CutShortError | None) -> RunResult:
        setup, record = self._world.setup, self._world.record
        if not (self._by_itself or self._world.over):
            setup = replace(setup, duration=record.duration)
        found = concluded(
            setup,
            self._asked,
            record,
            failure,
            self._warnings,
            self._asked._watch,
            self._asked._recorded,
        )
        return cast(RunResult, found)
