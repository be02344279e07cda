"""What only a Unix-like system has. What needs it says so, before it fails on a missing call."""

import os
import signal

from cochannel.errors import CochannelError


def is_unix() -> bool:
    return hasattr(os, "fork")


def hold_ctrl_c(held: bool) -> None:
    """While it is held, Ctrl-C waits, in this thread and in any program that the thread starts."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, [signal.SIGINT])


def require_unix(what: str, otherwise: str = "") -> None:
    if not is_unix():
        raise CochannelError(
            f"{what} needs a system with fork, such as Linux, and this one has none; "
            f"on Windows use WSL 2{otherwise}"
        )
