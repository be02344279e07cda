"""Progress on standard error: one live line, where that is a terminal."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Display

from cochannel.cli.shell import say
from cochannel.setup.model import Progress, Watcher

_QUIET_S = 2.0
LOG_GAP_S = 10.0


@contextlib.contextmanager
def showing(first: str = "starting") -> Iterator[Watcher | None]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield None
        return
    columns = (SpinnerColumn(), BarColumn(20), TextColumn("{task.description}", markup=False))
    with Display(
        *columns, console=console, transient=True, refresh_per_second=5, redirect_stdout=False
    ) as display:
        task = display.add_task(first, total=None)

        def watch(progress: Progress) -> None:
            stage, done, total, now, published = progress
            text = f"{done:,} of {total:,} agents {stage}" if total else stage
            if now is not None:
                text += f" | {max(now, 0):.1f} s | {published:,} messages"
            display.update(task, description=text, completed=done, total=total or None)

        yield watch


@contextlib.contextmanager
def counting(first: str) -> Iterator[Callable[[str, int, int], None]]:
    """Of many runs: a bar on a terminal, and in a log a line now and then.

    It is given a text, and how many are done of how many.
    """
    console, logged = Console(stderr=True), -LOG_GAP_S
    words = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(20), words, TimeRemainingColumn())
    display = Display(*columns, console=console, transient=True, redirect_stdout=False)
    task = display.add_task(first, total=None)

    def watch(text: str, done: int, total: int) -> None:
        nonlocal logged
        display.update(task, description=text, completed=done, total=total)
        if not console.is_terminal and time.monotonic() - logged > LOG_GAP_S:
            logged = time.monotonic()
            say(text)

    with display if console.is_terminal else contextlib.nullcontext():
        yield watch


@contextlib.contextmanager
def solving(objective: str) -> Iterator[Callable[[float, float], None]]:
    """Shows the best value and its bound. A log gets a line every two seconds at most."""
    began = logged = time.monotonic()
    shown = ""
    with showing("solving") as show:

        def watch(value: float, bound: float) -> None:
            nonlocal logged, shown
            text, now = f"solving: {objective} {value:,g}, bound {bound:,g}", time.monotonic()
            if show is not None:
                show(Progress(text))
            elif text != shown and now - logged > _QUIET_S:
                logged, shown = now, text
                say(f"{text} after {now - began:.0f} s")

        yield watch
