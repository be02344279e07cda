"""Whether this machine has the files and the memory for a live run."""

import contextlib
import resource
from pathlib import Path

from cochannel.errors import CochannelError

SPARE_FILES = 128
MIB = 2**20
PROCESS_BYTES = 3 * MIB
CELL_BYTES = 15_000
LINK_BYTES = 1_000
"""Each is below what runs take, so none is refused that would have fitted."""
FEWER_PROCESSES = "put more cells in a process with --cells-per-process, or use --virtual"
_CGROUPS = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def allow_files(count: int, otherwise: str = "use --virtual") -> None:
    """This process and the broker each hold one descriptor for each connection."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= count:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
    except (ValueError, OSError):
        raise CochannelError(
            f"this run needs {count} open files, but the limit is {hard}; raise it with "
            f"`ulimit -n`, or {otherwise}"
        ) from None


def check_memory(processes: int, cells: int, links: int) -> None:
    of_cells = cells * CELL_BYTES + links * LINK_BYTES
    needed, free = processes * PROCESS_BYTES + of_cells, free_memory()
    if free is not None and needed > free:
        advice = FEWER_PROCESSES if of_cells + PROCESS_BYTES < free else "use --virtual"
        raise CochannelError(
            f"this run needs at least {needed // MIB:,} MiB of memory, but only "
            f"{free // MIB:,} MiB are free; {advice}"
        )


def free_memory(root: Path = Path("/")) -> int | None:
    """In bytes, within a container's limit if there is one. Only Linux tells."""
    found = []
    with contextlib.suppress(OSError, ValueError):
        found.append(1024 * _figure(root / "proc/meminfo", "MemAvailable:"))
    groups = root / "sys/fs/cgroup"
    for limit, figures, used in _CGROUPS:
        with contextlib.suppress(OSError, ValueError):  # With no limit, the file says "max".
            found.append(
                max(0, int((groups / limit).read_text()) - _figure(groups / figures, used))
            )
    return min(found, default=None)


def _figure(file: Path, name: str) -> int:
    words = file.read_text().split()
    return int(words[words.index(name) + 1])
