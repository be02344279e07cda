"""Forks processes that run `python -m cochannel`, which saves each a second of importing.

It reads one request from each line of its input, and answers each with one line.
"""

import contextlib
import functools
import io
import json
import multiprocessing
import os
import runpy
import sys
from unittest import mock

import typer.main

import cochannel
import cochannel.cli.main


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


def child(job, argument, cwd, out, err):
    os.chdir(cwd)
    for descriptor, file in ((1, out), (2, err)):
        os.dup2(os.open(file, os.O_WRONLY | os.O_APPEND), descriptor)
    {"one": one, "many": many}[job](argument)


def serve():
    children = {}
    for line in sys.stdin:
        match json.loads(line):
            case ["start", *arguments]:
                process = multiprocessing.get_context("fork").Process(target=child, args=arguments)
                process.start()
                children[answer := process.pid] = process
            case ["poll", pid]:
                answer = children[pid].exitcode
            case ["signal", pid, number]:
                answer = children[pid].exitcode
                if answer is None:
                    os.kill(pid, number)
        print(json.dumps(answer), flush=True)
    for process in children.values():
        process.kill()


if __name__ == "__main__":
    # Typer builds its parser anew for each command, which takes longer than most refusals do.
    typer.main.get_command = functools.cache(typer.main.get_command)
    cochannel.run("links:count=2,seed=0", virtual=True, central=False)  # It imports much.
    serve()
