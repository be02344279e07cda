"""Runs OR-Tools CP-SAT within a budget, and so that Ctrl-C stops it.

Python handles signals only between its own instructions, so the solver gets a thread of its own
while the caller waits. CP-SAT's own handler stays off, as it does not restore the one it replaces.
"""

import importlib
import sys
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Thread
from typing import TYPE_CHECKING, Literal, NamedTuple

from cochannel.solvers.budget import Budget

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver

_MODULE = "ortools.sat.python.cp_model"
_IMPORT_SECONDS = 0.6
_SECONDS_PER_UNIT = 2.0
"""What one unit of CP-SAT's deterministic time is counted as."""


class Outcome(NamedTuple):
    solver: "CpSolver"
    status: Literal["solved", "infeasible", "unknown"]
    interrupted: bool


def new_model(budget: Budget) -> "CpModel | None":
    """An empty model, unless there is no time to load the library."""
    if _MODULE not in sys.modules and budget.clock_left < _IMPORT_SECONDS:
        return None
    with ThreadPoolExecutor(1) as thread:  # Ctrl-C must not leave the library half imported.
        model: CpModel = thread.submit(importlib.import_module, _MODULE).result().CpModel()
    return model


def run(
    model: "CpModel", budget: Budget, seed: int, bounds: Literal["cores", "linear"] | None = None
) -> Outcome:
    """Search with one worker, which is deterministic. `bounds` is how it raises the bound."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = 2 if bounds == "linear" else 0
    solver.parameters.optimize_with_core = bounds == "cores"
    solver.parameters.cp_model_presolve = False
    solver.parameters.max_time_in_seconds = max(0.0, budget.clock_left)
    solver.parameters.max_deterministic_time = max(0.0, budget.work / _SECONDS_PER_UNIT)
    running: Future[object] = Future()

    def work() -> None:
        if running.set_running_or_notify_cancel():
            try:
                running.set_result(solver.solve(model))
            except Exception as error:
                running.set_exception(error)

    interrupted = False
    try:
        Thread(target=work, name="cp-sat").start()
        while not running.done():
            wait([running], timeout=0.05)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        running.cancel()
        while not running.done():  # A stop that comes before the search starts is lost.
            solver.stop_search()
            wait([running], timeout=0.01)
    if running.cancelled():
        raise KeyboardInterrupt
    status = running.result()
    budget.spend(solver.response_proto.deterministic_time * _SECONDS_PER_UNIT)
    if status == cp_model.MODEL_INVALID:
        raise AssertionError(model.validate())
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(solver, "solved", interrupted)
    return Outcome(
        solver, "infeasible" if status == cp_model.INFEASIBLE else "unknown", interrupted
    )
