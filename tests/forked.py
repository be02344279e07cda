"""Commands in processes of their own, forked from a server that has already imported the code.

Such a process cannot show what a command imports, or how its interpreter starts. A test of those
needs `subprocess`. The guides are also followed with new interpreters.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FIXED_HASHING = {"PYTHONHASHSEED": "0"}
"""The command would restart its interpreter with this."""


class Server:
    """It starts with the first request, on the code that `env` leads Python to."""

    def __init__(self, env):
        self._env, self._process = env, None

    def start(self, job, argument, cwd, env, out, err, clock_ahead=0):
        """The process leads a session of its own. `job` is a function of `command_server.py`."""
        for file in (out, err):
            file.touch()
        request = {"job": job, "argument": argument, "env": env, "clock_ahead": clock_ahead}
        request |= {"cwd": str(cwd), "out": str(out), "err": str(err)}
        return Process(self, self.ask("start", request))

    def ask(self, *request):
        if self._process is None:
            command = [sys.executable, "-P", Path(__file__).with_name("command_server.py")]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self._process = subprocess.Popen(command, env=self._env, **pipes)
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def close(self):
        """It kills those of its processes that still run."""
        if self._process:
            self._process.communicate()


class Process:
    """The part of `subprocess.Popen` that the tests use."""

    def __init__(self, server, pid):
        self._server, self.pid = server, pid

    def poll(self):
        return self._server.ask("poll", self.pid)

    def wait(self, timeout=300):
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            assert time.monotonic() < deadline, f"process {self.pid} did not end"
            time.sleep(0.02)
        return status

    def send_signal(self, number):
        if self.poll() is None:  # Only a poll reaps it, so the id is still its own.
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


_TODAYS = Server(os.environ | FIXED_HASHING)
atexit.register(_TODAYS.close)


def start(words, out, err, cwd=None, env=None, clock_ahead=0):
    """Starts today's `cochannel` with these words. `env` adds to the variables of this process."""
    words, env = [str(word) for word in words], os.environ | FIXED_HASHING | (env or {})
    return _TODAYS.start("one", words, cwd or Path.cwd(), env, out, err, clock_ahead)


def run(*words, cwd=None):
    """As `subprocess.run` would run today's `cochannel`, with its output captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        process = start(words, out, err, cwd)
        try:
            return subprocess.CompletedProcess(
                words, process.wait(), out.read_text(), err.read_text()
            )
        finally:
            process.kill()
