"""One line of live progress on standard error, where that is a terminal."""

import contextlib
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as Display

from cochannel.runners.setup import Progress, Watcher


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
            stage, done, total, time, published = progress
            text = f"{done:,} of {total:,} agents {stage}" if total else stage
            if time is not None:
                text += f" | {max(time, 0):.1f} s | {published:,} messages"
            display.update(task, description=text, completed=done, total=total or None)

        yield watch
