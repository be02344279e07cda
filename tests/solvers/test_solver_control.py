"""Imports, repeatability, threads and Ctrl-C."""

import math
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from ortools.sat.python.cp_model import CpSolver

from cochannel.networks import load_network
from cochannel.networks.model import Cell, Network
from cochannel.solvers import budget, solve
from cochannel.solvers.colouring import count


def mycielski(chromatic):
    """No triangles, so the clique bound is 2. From 8 channels up, a proof is out of reach."""
    graph = nx.mycielski_graph(chromatic)
    links = sorted((min(link), max(link)) for link in graph.edges)
    return Network(tuple(Cell(str(i)) for i in range(len(graph))), tuple(links))


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).strip()


def test_an_easy_network_loads_no_heavy_library():
    code = """
import sys
from cochannel.networks.model import Cell, Network
from cochannel.solvers import solve
found = solve(Network((Cell("a"), Cell("b")), ((0, 1),)))
print(found.value, {"numpy", "ortools"} & set(sys.modules))
"""
    assert python(code) == "2 set()"


def test_repeatable_answers_ignore_the_hash_seed():
    code = """
from cochannel.networks import load_network
from cochannel.solvers import solve
network = load_network("random:cells=50,side=100,range=60,seed=18")
for objective in ("count", "throughput"):
    print(solve(network, objective=objective, time_limit=0.1, repeatable=True))
"""
    assert python(code, PYTHONHASHSEED="1") == python(code, PYTHONHASHSEED="2")


@pytest.mark.parametrize("options", [{}, {"method": "ilp"}, {"objective": "throughput"}])
def test_only_unrepeatable_answers_depend_on_the_clock(monkeypatch, options):
    network = load_network("random:cells=50,side=100,range=60,seed=18")
    usual = solve(network, **options, time_limit=0.2, repeatable=True)
    monkeypatch.setattr(budget, "monotonic", iter(range(0, 10**12, 1000)).__next__)
    assert solve(network, **options, time_limit=0.2, repeatable=True) == usual
    assert solve(network, **options, time_limit=0.2) != usual


@pytest.mark.parametrize("repeatable", [False, True])
@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_the_limit_ends_a_hopeless_proof(method, repeatable):
    found = solve(mycielski(8), method=method, time_limit=0.3, repeatable=repeatable)
    assert found.bound < found.value == 8
    assert not found.proven and not found.interrupted


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_ctrl_c_inside_the_solver_gives_the_best_so_far(monkeypatch, method):
    original = CpSolver.solve

    def interrupted(solver, model):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return original(solver, model)

    monkeypatch.setattr(CpSolver, "solve", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        found = solve(mycielski(8), method=method, time_limit=math.inf)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (found.value, found.proven, found.interrupted) == (8, False, True)
    for thread in threading.enumerate():
        if thread.name == "cp-sat":
            thread.join(60)
            assert not thread.is_alive()


def test_ctrl_c_passes_through_when_there_is_no_answer_yet(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(count, "tabu_colouring", interrupt)
    assert solve(mycielski(4)).interrupted
    with pytest.raises(KeyboardInterrupt):
        solve(mycielski(4), channels=[1, 2, 3])


def test_solving_on_another_thread():
    with ThreadPoolExecutor(1) as thread:
        found = thread.submit(solve, mycielski(4), repeatable=True).result()
    assert (found.value, found.proven) == (4, True)
