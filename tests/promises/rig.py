"""The releases and today's code, each in processes of its own.

Nothing here imports any of them, so these tests hold however the source is arranged.
"""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

import forked

RELEASES = {
    "271d5e0": "271d5e09b95fb38f417a87b0c859d4e8e9809a5e",
    "83e0d07": "83e0d07f2e33bfc4c602db5637abf208244d3444",
}
"""The commit of each release, oldest first. Each has a folder of its name in `releases/`."""
HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PATIENCE_S = 200


def up_to(release):
    """The names of that release and of all before it."""
    names = list(RELEASES)
    return names[: names.index(release) + 1]


PROGRAMS = [(program, release) for release in RELEASES for program in up_to(release)]
"""A release is held to its own program, and to those of the releases before it."""


class Running:
    """A process whose output goes to files. Its `control` can poll it and send it a signal."""

    def __init__(self, words, start):
        self._words, self._folder = words, tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        self._out.touch()
        self._err.touch()
        self.control = start(self._out, self._err)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.control.send_signal(signal.SIGKILL)
        self.wait()
        self._folder.cleanup()

    def wait(self, relying_on=()):
        """Gives the exit status. It fails at once if a process that this one relies on ends."""
        deadline = time.monotonic() + PATIENCE_S
        while (status := self.control.poll()) is None:
            assert time.monotonic() < deadline, f"{self._words} did not end:\n{self.errors()}"
            for other in relying_on:
                assert other.control.poll() is None, other.errors()
            time.sleep(0.05)
        return status

    def errors(self):
        return self._err.read_text(encoding="utf-8")[-4000:]

    def output(self):
        assert self.wait() == 0, f"{self._words}:\n{self.errors()}"
        return self._out.read_text(encoding="utf-8")

    def result(self):
        return json.loads(self.output())


def spawn(command, cwd, env=None):
    words = [str(word) for word in command]

    def start(out, err):
        with open(out, "a") as stdout, open(err, "a") as stderr:
            streams = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
            return subprocess.Popen(words, cwd=cwd, env=env, **streams)

    return Running(words, start)


class Code:
    """One version of the source. Its commands are forked from a server that has imported it."""

    def __init__(self, name, tree, **variables):
        self.name, self.tree = name, tree
        unwanted = ("COCHANNEL_", "PYTHONDONTWRITEBYTECODE")
        self._env = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
        folders = (tree / "agents", tree / "orchestrator", HERE.parent)
        self._env |= {"PYTHONPATH": os.pathsep.join(map(str, folders)), **variables}
        self._server = forked.Server(self._env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.close()

    def python(self, cwd, *args, **variables):
        return spawn([sys.executable, "-P", *args], cwd, self._env | variables)

    def start(self, cwd, *words):
        return self._fork(cwd, "one", [str(word) for word in words])

    def commands(self, cwd, commands):
        """The status, output and errors of each (words, variables), all in one process."""
        lines = [([str(word) for word in words], variables) for words, variables in commands]
        with self._fork(cwd, "many", lines) as process:
            return process.result()

    def outputs(self, cwd, *commands):
        """The output of each of these commands, which must succeed."""
        ends = self.commands(cwd, [(words, {}) for words in commands])
        for words, (status, _, errors) in zip(commands, ends, strict=True):
            assert status == 0, f"{words}: {errors}"
        return [output for _, output, _ in ends]

    def _fork(self, cwd, job, argument):
        start = partial(self._server.start, job, argument, cwd, self._env)
        return Running(f"{self.name}: {argument!s:.500}", start)


def unpack_release(name, folder):
    commit = RELEASES[name]
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"these tests need the released commit {commit}, which this copy's history lacks; "
            f"in a shallow clone, run `git fetch --unshallow`. git says: {archive.stderr.decode()}",
            pytrace=False,
        )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def mosquitto(folder, port):
    """With the `mosquitto.conf` of that folder, which listens on that port of loopback."""
    program = shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
    with spawn([program, "-c", "mosquitto.conf"], folder) as broker:
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert broker.control.poll() is None, broker.output()
            time.sleep(0.02)
        yield


def broken_keys(old, new, where=""):
    """Each key of a released result that is gone, or is of another type. Values may differ."""
    if old is None or (type(old) is float and type(new) is int):
        return []
    if type(old) is not type(new) and not (type(old) is int and old == 0 and type(new) is float):
        return [f"{where} was {old!r:.40} and is {new!r:.40}"]
    if isinstance(old, list):
        pairs = zip(old, new, strict=False)
        return [fault for pair in pairs for fault in broken_keys(*pair, f"{where}[]")]
    if not isinstance(old, dict):
        return []
    gone = [f"{where}.{key} is gone" for key in old if key not in new]
    kept = [key for key in old if key in new]
    return gone + [fault for k in kept for fault in broken_keys(old[k], new[k], f"{where}.{k}")]


def common_kinds(old, new):
    """Which kinds of message a live or troubled run needs is a matter of chance."""
    kinds = old["messages_by_kind"].keys() & new["messages_by_kind"].keys()
    assert kinds
    by_chance = old["messages_by_kind"].keys() - kinds
    return old | {
        key: {kind: counts for kind, counts in old[key].items() if kind not in by_chance}
        for key in old
        if key.endswith("_by_kind") and old[key]
    }
