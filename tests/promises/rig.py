"""The released code and today's, each in processes of its own.

Nothing here imports either, so these tests hold however the source is arranged.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

RELEASE = "271d5e09b95fb38f417a87b0c859d4e8e9809a5e"
HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PATIENCE_S = 200


class Process:
    def __init__(self, command, cwd, env=None):
        self._out, self._err = (tempfile.TemporaryFile("a+") for _ in range(2))  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(word) for word in command],
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=self._out,
            stderr=self._err,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._out.close()
        self._err.close()

    def output(self):
        status = self.process.wait(PATIENCE_S)
        self._out.seek(0)
        self._err.seek(0)
        assert status == 0, f"{self.process.args}:\n{self._err.read()[-4000:]}"
        return self._out.read()

    def result(self):
        return json.loads(self.output())


class Code:
    def __init__(self, tree, **variables):
        self.tree = tree
        self._env = {k: v for k, v in os.environ.items() if not k.startswith("COCHANNEL_")}
        self._env["PYTHONPATH"] = f"{tree / 'agents'}{os.pathsep}{tree / 'orchestrator'}"
        self._env |= variables

    def python(self, cwd, *args):
        return Process([sys.executable, "-P", *args], cwd, self._env)

    def start(self, cwd, *args):
        return self.python(cwd, "-m", "cochannel", *args)

    def commands(self, cwd, commands):
        """The status, output and errors of each (words, variables), all in one process."""
        lines = [([str(word) for word in words], variables) for words, variables in commands]
        with self.python(cwd, HERE / "many_commands.py", json.dumps(lines)) as process:
            return process.result()

    def outputs(self, cwd, *commands):
        """Of commands that must succeed."""
        ends = self.commands(cwd, [(words, {}) for words in commands])
        for words, (status, _, errors) in zip(commands, ends, strict=True):
            assert status == 0, f"{words}: {errors}"
        return [output for _, output, _ in ends]


def unpack_release(folder):
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"these tests need the released commit {RELEASE}, which this copy's history lacks; "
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
    with Process([program, "-c", "mosquitto.conf"], folder) as broker:
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert broker.process.poll() is None, broker.output()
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
    return old | {"messages_by_kind": {kind: old["messages_by_kind"][kind] for kind in kinds}}
