"""Images and Compose projects for tests. Their networks are internal, and nothing is pulled."""

import contextlib
import fcntl
import functools
import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import forked
from live.rig import assert_sound, faults_file

ROOT = Path(__file__).parents[2]
PATIENCE_S = 240
BUILD_PATIENCE_S = 1200


def call(*command, timeout=PATIENCE_S, check=True, **options):
    words = [str(word) for word in command]
    options.setdefault("input", "")
    done = subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)
    assert not (check and done.returncode), (
        f"{words}:\n{done.stdout[-5000:]}\n{done.stderr[-5000:]}"
    )
    return done


def wait_for(condition, what):
    """Slower to ask again than the live tests' own, since each asking starts a process."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.5)
    return value


@functools.cache
def compose_command():
    if call("docker", "compose", "version", check=False).returncode == 0:
        return ["docker", "compose"]
    return shutil.which("docker-compose") and ["docker-compose"]


def need_docker():
    if not shutil.which("docker") or call("docker", "info", check=False).returncode:
        lack = "Docker is not running"
    elif not compose_command():
        lack = "Docker Compose is not installed"
    elif os.geteuid() or not shutil.which("mmdebstrap"):
        lack = "the base image needs mmdebstrap, run as root"
    else:
        return
    (pytest.fail if os.environ.get("CI") else pytest.skip)(lack)


def base_image():
    env = os.environ | {"PYTHON": sys.executable, "PATH": f"{os.environ['PATH']}:/usr/sbin"}
    script = ROOT / "tests/deploy/base_image.sh"
    return call("bash", script, env=env, timeout=BUILD_PATIENCE_S).stdout.strip()


def documented(heading):
    """The words of each command in a section of the manual."""
    page = (ROOT / "docs/guides/deploying.md").read_text(encoding="utf-8")
    section = page.split(f"\n### {heading}\n")[1].split("\n#")[0].replace("\\\n", "")
    blocks = re.findall(r"```bash\n(.*?)```", section, re.DOTALL)
    return [shlex.split(line) for block in blocks for line in block.splitlines()]


def bundle_flags(folder, own):
    """Faults, with a user's protocol or with demands. The first gives each cell one channel."""
    (folder / "parts").mkdir()
    shutil.copy(ROOT / "examples/polite.py", folder / "parts")
    (folder / "mine.py").write_text("from parts.polite import Polite\nclass Mine(Polite): pass\n")
    faults = faults_file(folder, (3, "crash", "1"), (5, "restart", "1"))
    flags = ("--protocol", f"{folder}/mine.py:Mine") if own else ("--demand", 2)
    return (*flags, "--faults", faults, "--loss", "5%")


def assert_bundle_arrived(result, own):
    assert_sound(result)
    assert [len(channels) for channels in result["assignment"].values()] == [1 if own else 2] * 4
    assert [(each["kind"], each["cells"]) for each in result["faults"]] == [
        ("crash", ["1"]),
        ("restart", ["1"]),
    ]
    assert result["settings"]["loss"] == 0.05
    assert result["protocol"].endswith(":Mine" if own else "dlf")


def copy_project(source, target):
    """Hidden folders stay behind, since other workers' tools add and delete files in them."""
    shutil.copytree(source, target, ignore=shutil.ignore_patterns(".*", "__pycache__", "runs"))
    shutil.copy(source / ".dockerignore", target)


@contextlib.contextmanager
def _locked(name, how):
    with open(Path(tempfile.gettempdir(), f"cochannel-test-{name}.lock"), "w") as lock:
        fcntl.flock(lock, how)
        yield


def one_builder():
    """Two workers take turns, so that the second finds the layers of the first in the cache."""
    return _locked("images", fcntl.LOCK_EX)


def using_docker(alone=False):
    """Tests that time their containers use Docker alone.

    All containers together get one share of the processors, so a project that starts a dozen
    would hold the others up for many seconds.
    """
    return _locked("docker", fcntl.LOCK_EX if alone else fcntl.LOCK_SH)


class Images:
    """Built by `make images`, in a copy of the project."""

    def __init__(self, checkout):
        self.checkout = checkout
        self.tag = f"test-{secrets.token_hex(4)}"
        self.cell, self.central = (f"cochannel-{role}:{self.tag}" for role in ("cell", "central"))

    def build(self):
        copy_project(ROOT, self.checkout)
        self.base = base_image()
        with one_builder():
            self.make("images")

    def make(self, target, env=None):
        variables = (f"BASE={self.base}", f"TAG={self.tag}", "BUILD_FLAGS=--network none")
        return call(
            "make", target, *variables, cwd=self.checkout, env=env, timeout=BUILD_PATIENCE_S
        )

    def remove(self):
        with one_builder():
            call("docker", "rmi", self.central, self.cell, check=False)


class Project:
    def __init__(self, images, folder):
        self.folder, self.name = folder, f"cochannel-test-{secrets.token_hex(4)}"
        self.env = os.environ | {
            "COMPOSE_PROJECT_NAME": self.name,
            "COMPOSE_HTTP_TIMEOUT": str(PATIENCE_S),
            "COCHANNEL_BROKER_IMAGE": images.base,
            "COCHANNEL_CELL_IMAGE": images.cell,
            "COCHANNEL_CENTRAL_IMAGE": images.central,
        }

    def write(self, *args):
        out = ("--target", "compose", "--out", self.folder)
        done = forked.run("deploy", *args, *out)
        assert done.returncode == 0, done.stderr
        return self

    def compose(self, *args, **options):
        return call(*compose_command(), *args, cwd=self.folder, env=self.env, **options)

    def down(self):
        self.compose("down", "--timeout", 0, "--remove-orphans", check=False)

    def container(self, service):
        labels = {"project": self.name, "service": service, "oneoff": "False"}
        filters = (f"--filter=label=com.docker.compose.{k}={v}" for k, v in labels.items())
        (found,) = call("docker", "ps", "--all", "--quiet", *filters).stdout.split()
        return found

    def inspect(self, service):
        return json.loads(call("docker", "inspect", self.container(service)).stdout)[0]

    def log(self, service):
        done = call("docker", "logs", self.container(service))
        return done.stdout + done.stderr

    def wait_to_say(self, service, text, times=1):
        wait_for(lambda: self.log(service).count(text) >= times, f"{text!r} from {service}")

    def run_folder(self):
        (folder,) = (self.folder / "runs").iterdir()
        return folder

    def result(self):
        return json.loads((self.run_folder() / "summary.json").read_text())
