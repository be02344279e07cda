"""A sweep's folder. Each finished run goes into its journal at once, so a kill loses none."""

import contextlib
import errno
import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from cochannel.errors import CochannelError, InputError
from cochannel.experiments.measures import columns, with_zeros
from cochannel.experiments.model import FORMAT, Experiment, Job, Row, shown
from cochannel.inputs.text import read_text
from cochannel.run_folder.csv_text import csv_text, shield
from cochannel.systems import require_unix

MANIFEST = "sweep.json"
JOURNAL = "runs.jsonl"
RESULTS = "results.csv"
EXPERIMENT = "experiment.toml"


class Journal:
    def __init__(self, file: IO[bytes], path: Path) -> None:
        self.rows: dict[str, Row] = {}
        """By the job's key. A run that was tried again has its latest row."""
        self._file = file
        file.seek(0)
        whole = 0
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):  # A kill tore it.
                break
            whole += len(line)
            try:
                row = json.loads(line)
                if "reason" not in row and not isinstance(row["measures"], dict):
                    raise ValueError
                self.rows[row["key"]] = row
            except (ValueError, KeyError, TypeError):
                cause = "this line is damaged; delete it, and that run is made again"
                raise InputError(cause, path, number) from None
        file.truncate(whole)

    def add(self, job: Job, row: Row) -> None:
        row = {"key": job.key} | row
        self._file.write(json.dumps(row).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.rows[job.key] = row
        if not os.fstat(self._file.fileno()).st_nlink:
            raise FileNotFoundError(errno.ENOENT, "its folder was deleted, with every run so far")


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """Take a new or empty folder, or that of an earlier sweep, for this process alone."""
    require_unix("a sweep")
    import fcntl

    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()) and not (folder / JOURNAL).exists():
            raise InputError(
                "the folder holds something other than a sweep; choose another", folder
            )
        file = open(folder / JOURNAL, "a+b")  # noqa: SIM115 (closed below)
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", folder) from None
    try:
        with file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError("another sweep is running in this folder", folder) from None
            yield Journal(file, folder / JOURNAL)
    except OSError as error:
        raise CochannelError(f"{folder}: the sweep stopped: {error.strerror or error}") from None


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    stated = manifest.get("format") if isinstance(manifest, dict) else None
    if stated != FORMAT:
        raise InputError(f"this release reads format {FORMAT}, not {stated!r}", path)
    return dict(manifest)


def write(path: Path, text: str) -> None:
    """The file is whole or as it was, whenever the kill comes."""
    draft = path.with_name(f".{path.name}.part")
    with open(draft, "w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def results_table(
    experiment: Experiment, jobs: Sequence[Job], rows: Mapping[str, Row]
) -> list[tuple[Any, ...]]:
    """The header, and a row for each finished run, in the experiment's order."""
    varied = [key for key in experiment.varied if key != "network"]
    found = columns(rows.get(job.key, {}).get("measures", {}) for job in jobs)
    measures = [f"result_{name}" if name in varied else name for name in found]
    names = ("series", "protocol", "method", "network", *varied, "seed", "status")
    lines: list[tuple[Any, ...]] = [(*names, *measures, "reason", "warnings")]
    for job in jobs:
        if (row := rows.get(job.key)) is None:
            continue
        given = [job.series, *(job.options.get(key) for key in ("protocol", "method"))]
        given += [job.network, *(job.point[key] for key in varied)]
        notes = (row.get("reason", ""), "; ".join(row.get("warnings", ())))
        status = "failed" if "reason" in row else "ok"
        figures = map(with_zeros(row.get("measures", {}), found).get, found)
        given = [str(each) if isinstance(each, str) else each for each in given]
        lines.append((*given, job.seed, status, *figures, *notes))
    return lines


def results_text(table: list[tuple[Any, ...]]) -> str:
    """The settings, which come before the seed, are written as in a figure's label."""
    settings = table[0].index("seed")

    def text(column: int, value: Any) -> Any:
        value = shown(value) if column < settings and value is not None else value
        return shield(value) if isinstance(value, str) else value

    return csv_text(itertools.starmap(text, enumerate(line)) for line in table)
