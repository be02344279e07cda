import contextlib
import functools
from pathlib import Path
from typing import NamedTuple

import pytest

from promises.rig import HERE, RELEASES, ROOT, Code, free_port, mosquitto, unpack_release


class Ran(NamedTuple):
    """What a release's program wrote, and what it printed."""

    folder: Path
    found: dict


@pytest.fixture(scope="session")
def codes(tmp_path_factory):
    """Each release by name, and `today`.

    The networks here are tiny, so a release runs its loops without compiling them.
    """
    with contextlib.ExitStack() as stack:
        found = {"today": stack.enter_context(Code("today", ROOT))}
        for name in RELEASES:
            tree = tmp_path_factory.mktemp(name)
            unpack_release(name, tree)
            found[name] = stack.enter_context(Code(name, tree, NUMBA_DISABLE_JIT="1"))
        yield found


@pytest.fixture(params=RELEASES)
def released(request, codes):
    return codes[request.param]


@pytest.fixture
def today(codes):
    return codes["today"]


@pytest.fixture(scope="session")
def broker(codes, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("broker"), free_port()
    text = (codes[next(iter(RELEASES))].tree / "broker_config/local.conf").read_text()
    (folder / "mosquitto.conf").write_text(text.replace("listener 1883", f"listener {port}"))
    with mosquitto(folder, port):
        yield f"mqtt://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def ran(codes, broker, tmp_path_factory):
    """`ran(program, code)` runs the program of one release on some code, once in a session."""

    @functools.cache
    def outcome(program, code):
        folder = tmp_path_factory.mktemp(f"{program}-on-{code.name}")
        file = HERE / "releases" / program / "released_program.py"
        with code.python(folder, file, codes[program].tree, broker) as process:
            try:
                return Ran(folder, process.result())
            except AssertionError as failure:
                return failure

    def checked(program, code):
        if isinstance(result := outcome(program, code), AssertionError):
            raise result
        return result

    return checked
