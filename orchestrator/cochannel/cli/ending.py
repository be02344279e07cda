"""How a command ends: by a signal, or with an error that is told in one line."""

import contextlib
import gc
import signal
import sys
from collections.abc import Callable

from cochannel.cli import shell
from cochannel.errors import (
    INTERRUPTED_STATUS,
    CochannelError,
    debugging,
    not_installed,
    show_if_debugging,
    traceback_behind,
)
from cochannel_agents import stderr


def _hang_up(*_: object) -> None:
    """A terminal that closes sends this more than once, and only the first may interrupt."""
    signal.signal(signal.SIGHUP, lambda *_: None)
    signal.raise_signal(signal.SIGINT)


def carry_out(command: Callable[[], object]) -> None:
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    stderr.unblock()
    # A stop from a supervisor, or a lost terminal, ends a run as gently as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, _hang_up)
    with contextlib.suppress(AttributeError):  # An id must not fail on a terminal that lacks it.
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        signal.signal(signal.SIGINT, interrupt)
        command()
    except CochannelError as error:
        show_if_debugging(traceback_behind(error))
        shell.say(f"error: {error}")
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED_STATUS)
    except MemoryError:
        pass  # Until this block ends, the traceback holds the memory that the message needs.
    except Exception as error:
        if interrupts:  # A library that is being imported turns Ctrl-C into an error of its own.
            sys.exit(INTERRUPTED_STATUS)
        if debugging():
            raise
        if isinstance(error, ModuleNotFoundError) and error.name:
            shell.say(f"error: {not_installed(error.name.partition('.')[0])}")
        else:
            shell.say(f"error: unexpected {error!r}; set COCHANNEL_DEBUG=1 to see where")
        sys.exit(1)
    else:
        return
    gc.collect()
    shell.say("error: out of memory; try a smaller network or a shorter run")
    sys.exit(1)
