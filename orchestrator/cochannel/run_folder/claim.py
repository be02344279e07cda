"""The folder that `--out` names: taken before the work, and written whole or not at all."""

import contextlib
import itertools
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias

from cochannel.errors import CochannelError, InputError

UNFINISHED = ".unfinished"
"""Is there, and locked, while the work goes on. It lists the files that were begun."""

Writer: TypeAlias = Callable[[IO[str]], object]


@contextlib.contextmanager
def emptiness_checked(folder: Path, but_for: Collection[Path] = ()) -> Iterator[None]:
    """Make the folder if it is new. It is bad input if it is not empty, or cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if set(folder.iterdir()).difference(but_for):
            raise FileExistsError
        yield
    except FileExistsError:
        what = "the folder is not empty" if folder.is_dir() else "this is a file"
        raise InputError(f"{what}, and --out never overwrites; choose another", folder) from None
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", folder) from None


@contextlib.contextmanager
def claimed(folder: Path | None) -> Iterator[None]:
    """Take a folder that is new, empty, or was left unfinished. Give it back if the work fails."""
    if folder is None:
        yield
        return
    existed, marker = os.path.exists(folder), folder / UNFINISHED
    files, folders = _leftovers(folder)
    with contextlib.ExitStack() as stack:
        with emptiness_checked(folder, [marker, *files, *folders]):
            lock = stack.enter_context(open(marker, "a"))
            _lock(lock, folder)
            if folders:
                _set_aside([*folders, *files])
            for file in files:
                file.unlink(missing_ok=True)
            lock.truncate(0)
        try:
            yield
        except BaseException:
            with contextlib.suppress(OSError):
                if list(folder.iterdir()) == [marker]:
                    marker.unlink()
                    if not existed:
                        folder.rmdir()
            raise


def save(
    folder: Path, writers: Mapping[str, Writer], result: dict[str, Any], finished: bool = True
) -> None:
    """Write to a claimed folder. If that fails, the error carries the result.

    Unless the work is `finished`, the same command may take the folder again.
    """
    begun: list[Path] = []
    try:
        (folder / UNFINISHED).write_text("\n".join(writers))
        for name, write in writers.items():
            (folder / name).parent.mkdir(exist_ok=True)
            with open(folder / name, "x", encoding="utf-8", newline="") as file:
                begun.append(folder / name)
                write(file)
        if finished:
            (folder / UNFINISHED).unlink()
    except (OSError, KeyboardInterrupt) as error:
        for path in begun:
            with contextlib.suppress(OSError):
                path.unlink()
        cause = error.strerror if isinstance(error, OSError) else "interrupted"
        unsaved = f"{folder}: {cause}, so these were not saved: {', '.join(writers)}"
        raise CochannelError(unsaved).carrying(result) from None


def _leftovers(folder: Path) -> tuple[list[Path], list[Path]]:
    """Of unfinished work: the files that it had begun, and the runs of a comparison."""
    try:
        begun = (folder / UNFINISHED).read_text(errors="replace").split("\n")
        found = list(folder.iterdir())
    except OSError:
        return [], []
    return [path for path in found if path.name in begun], list(filter(Path.is_dir, found))


def _set_aside(paths: list[Path]) -> None:
    places = (paths[0].with_name(f"earlier-{number}") for number in itertools.count(1))
    place = next(itertools.filterfalse(os.path.exists, places))
    place.mkdir()
    for path in paths:
        path.rename(place / path.name)


def _lock(file: IO[str], folder: Path) -> None:
    """The lock goes with its process, however that ends. Not every system or disk has locks."""
    with contextlib.suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another run is writing here; choose another --out", folder) from None
