"""Environments of their own, which see nothing of the checkout. uv fills them quickly."""

import ast
import functools
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PIP_TO_UV = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "cert": "SSL_CERT_FILE",
}


def call(*command, cwd=None, env=None):
    words = [str(word) for word in command]
    ours = ("PYTHON", "PYTEST_", "MYPY", "VIRTUAL_ENV")
    clean = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    done = subprocess.run(
        words, cwd=cwd, env=(env or {}) | clean, input="", capture_output=True, text=True
    )
    assert done.returncode == 0, f"{words}:\n{done.stdout[-8000:]}\n{done.stderr[-5000:]}"
    return done.stdout


@functools.cache
def as_pip_is_set_up():
    """uv does not read pip's settings, and some machines reach packages only with them."""
    lines = call(sys.executable, "-m", "pip", "config", "list").splitlines()
    settings = {}
    for line in sorted(lines, key=lambda line: line.startswith(":env:")):
        key, _, value = line.partition("=")
        if variable := PIP_TO_UV.get(key.rpartition(".")[2]):
            settings[variable] = " ".join(ast.literal_eval(value).split())
    return settings


def uv(*args):
    env = as_pip_is_set_up() | {"UV_PYTHON": sys.executable, "UV_PYTHON_DOWNLOADS": "never"}
    return call(sys.executable, "-m", "uv", *args, env=env)


def floors(requirements):
    """The lowest version of each. One that has no `>=` is an error."""
    found = {}
    for each in map(Requirement, requirements):
        (floor,) = (clause.version for clause in each.specifier if clause.operator == ">=")
        found[canonicalize_name(each.name)] = Version(floor)
    return found


class Environment:
    def __init__(self, folder, python=sys.executable):
        self.folder, self.python = folder, folder / "venv/bin/python"
        uv("venv", "--python", python, folder / "venv")

    def install(self, *args):
        uv("pip", "install", "--python", self.python, *args)
        return self

    def versions(self):
        listed = json.loads(uv("pip", "list", "--python", self.python, "--format", "json"))
        return {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}

    def call(self, program, *args):
        return call(self.python.with_name(program), *args, cwd=self.folder)

    def result(self, *args):
        return json.loads(self.call("cochannel", *args, "--json"))
