"""Forks processes that run `python -m cochannel`, which saves each a second of importing.

It reads one request from each line of its input, and answers each with one line. It serves any
release as well as today's code. `forked.py` is the other end.
"""

import contextlib
import functools
import gc
import importlib
import io
import json
import os
import pkgutil
import runpy
import signal
import sys
import time
from types import SimpleNamespace
from unittest import mock

import typer.main

import cochannel
import cochannel.cli.main

clock = SimpleNamespace(ahead=0)


def one(words):
    sys.argv = ["cochannel", *words]
    runpy.run_module("cochannel", run_name="__main__")


def many(commands):
    """Prints the status, output and errors of each (words, variables)."""
    ends = []
    for words, variables in commands:
        status = 0
        with (
            mock.patch.dict(os.environ, variables),
            contextlib.redirect_stdout(io.StringIO()) as output,
            contextlib.redirect_stderr(io.StringIO()) as errors,
        ):
            try:
                one(words)
            except SystemExit as end:
                status = end.code or 0
        ends.append((status, output.getvalue(), errors.getvalue()))
    print(json.dumps(ends))


def prepare():
    """Does once what most commands would each do as they start."""
    # A host whose clock is ahead was also booted at another time.
    wall, monotonic = time.time, time.monotonic
    time.time = lambda: wall() + clock.ahead
    time.monotonic = lambda: monotonic() + 1000 * clock.ahead
    typer.main.get_command = functools.cache(typer.main.get_command)
    typer.main.get_command(cochannel.cli.main.app).commands["run"].make_context("run", [])
    for package in map(importlib.import_module, ("cochannel.cli", "cochannel.runners")):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    cochannel.run("links:count=2,seed=0", virtual=True, central=False)  # It imports much.
    gc.freeze()


def serve():
    """Returns the request in each new process, and None in this one once its input has ended."""
    statuses = {}
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # It stays, to end its processes.

    def poll(pid):
        if statuses[pid] is None and (ended := os.waitpid(pid, os.WNOHANG))[0]:
            statuses[pid] = os.waitstatus_to_exitcode(ended[1])
        return statuses[pid]

    for line in sys.stdin:
        match json.loads(line):
            case ["start", request]:
                if (pid := os.fork()) == 0:
                    os.setsid()
                    signal.signal(signal.SIGINT, signal.default_int_handler)
                    print(os.getpid(), flush=True)  # From now on, its group can be signalled.
                    return request
                statuses[pid] = None
            case ["poll", pid]:
                print(json.dumps(poll(pid)), flush=True)
    for pid in statuses:
        if poll(pid) is None:
            os.kill(pid, signal.SIGKILL)
    return None


def carry_out(job, argument, cwd, env, out, err, clock_ahead):
    streams = [(os.devnull, os.O_RDONLY), *((f, os.O_WRONLY | os.O_APPEND) for f in (out, err))]
    for descriptor, (file, mode) in enumerate(streams):
        os.dup2(opened := os.open(file, mode), descriptor)
        os.close(opened)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    clock.ahead = clock_ahead
    {"one": one, "many": many}[job](argument)


if __name__ == "__main__":
    prepare()
    if request := serve():
        carry_out(**request)
