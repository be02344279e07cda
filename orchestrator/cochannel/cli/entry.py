"""The start of the command's process. It imports little, since it may start Python again."""

import contextlib
import os
import signal
import sys

from cochannel import __version__
from cochannel.errors import INTERRUPTED_STATUS
from cochannel.systems import hold_ctrl_c, is_unix
from cochannel_agents.hashing import FIXED_HASHING


def start() -> None:
    # Until `carry_out` takes over there is nothing to save, and so Ctrl-C just ends the process.
    signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED_STATUS))
    if sys.flags.hash_randomization and is_unix() and _is_the_program():
        _restart_with_fixed_hashing()
    hold_ctrl_c(False)
    from cochannel.cli.ending import carry_out

    carry_out(_command)


def _command() -> None:
    if sys.argv[1:2] == ["agent"]:
        from cochannel.cli.cell import main

        main(sys.argv[2:])
    elif sys.argv[1:] == ["--version"]:  # An install for agents alone has no Typer.
        print(f"cochannel {__version__}")
    else:
        from cochannel.cli.main import app

        app(prog_name="cochannel")


def _is_the_program() -> bool:
    """False where another program calls the command, since a restart would run that again."""
    program, *arguments = sys.orig_argv[-len(sys.argv) :]
    return os.path.basename(program) == "cochannel" and arguments == sys.argv[1:]


def _restart_with_fixed_hashing() -> None:
    """It returns only if a restart would not help. A run then warns, if that matters to it."""
    command, variables = list(sys.orig_argv), dict(os.environ)
    if command[1] == "-E":  # pipx starts Python so, to have it ignore all of its variables.
        del command[1]
        variables = {name: text for name, text in variables.items() if name[:6] != "PYTHON"}
    elif FIXED_HASHING.items() <= variables.items():
        return
    hold_ctrl_c(True)  # A Python that is still starting would print a traceback.
    with contextlib.suppress(OSError):
        os.execve(sys.executable, [sys.executable, *command[1:]], variables | FIXED_HASHING)
