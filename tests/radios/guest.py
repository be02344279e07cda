"""The one program of the virtual machine. It does what the tests ask, a line of JSON at a time.

Agents are forked from it, since each new interpreter would take the guest ten seconds to start.
With no argument it only imports what they need.
"""

import gc
import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import traceback
from pathlib import Path

from cochannel.cli import entry

FOR_AGENTS = (
    "encodings.idna",
    "concurrent.futures.thread",
    "cochannel.cli.ending",
    "cochannel.cli.cell",
    "cochannel.runners.agent",
    "cochannel_agents.protocols.anneal",
)


def shell(script):
    """Gives what it printed, and fails if the script does."""
    done = subprocess.run(["/run/busybox/sh", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
    return done.stdout


def read(path):
    return Path(path).read_text()


def start(words, log):
    """Runs `cochannel` with these words, and gives its process id."""
    output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    if pid := os.fork():
        os.close(output)
        return pid
    status = 1
    try:
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.argv = ["cochannel", *words]
        entry.start()
        status = 0
    except SystemExit as end:
        status = end.code or 0
    finally:
        os._exit(status)


def stop(pid, name):
    """Sends one of those a signal, and gives its exit status."""
    os.kill(pid, signal.Signals[name])
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def serve(host):
    line = socket.create_connection((host, 1)).makefile("rw")
    for request in line:
        name, *arguments = json.loads(request)
        try:
            answer = None, globals()[name](*arguments)
        except Exception:
            answer = traceback.format_exc(), None
        print(json.dumps(answer), file=line, flush=True)


if __name__ == "__main__":
    for module in FOR_AGENTS:
        importlib.import_module(module)
    gc.freeze()  # Or each agent would copy the memory of all the modules.
    if sys.argv[1:]:
        serve(sys.argv[1])
