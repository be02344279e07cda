"""A sweep from start to end."""

import contextlib
import json
import platform
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, cast

from cochannel.errors import InputError, Interrupted, show_if_debugging
from cochannel.experiments import folder, pools, provenance
from cochannel.experiments.figures import making
from cochannel.experiments.file import read_experiment
from cochannel.experiments.jobs import Context, classes_in, context_of, planners_in
from cochannel.experiments.model import FORMAT, Experiment, Job, Row
from cochannel.inputs.objects import Array
from cochannel.inputs.wording import counted
from cochannel.options.declaring import File
from cochannel.options.signatures import type_checked
from cochannel.setup.user_protocol import for_other_processes, planner_for_other_processes
from cochannel.types import SweepResult

Watcher: TypeAlias = Callable[[int, int, int], None]
"""Is given the runs that are finished, those of them that failed, and all."""

MAX_WORKERS = 1_024


@type_checked
def sweep(
    experiment: File | Mapping[str, Array | Any],
    out: File | None = None,
    *,
    tables: bool = False,
    size: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    _watch: Watcher | None = None,
) -> SweepResult:
    """Run an experiment file or a built-in study, or resume it. Gives what `sweep.json` holds.

    The experiment may be a dict with the keys of such a file. Then, or with `tables`, or with no
    `out` to keep anything in, the result also has the `rows` of `results.csv`.
    On Ctrl-C the finished runs are kept, and `Interrupted` carries the counts so far.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers has no effect with --scheduler, which has its own")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS:,}, not {workers}")
    given = isinstance(experiment, Mapping)
    design = read_experiment(experiment, size)
    jobs = list(design.jobs())
    classes, planners = classes_in(jobs), planners_in(jobs)
    if scheduler is not None or (workers or 1) > 1:
        for name in classes:
            for_other_processes(name, "a sweep with workers")
        for planner in planners:
            planner_for_other_processes(planner, "a sweep with workers")
    context = context_of(jobs, design.base, design.timed())
    context.inputs.update({file: provenance.digest(Path(file)) for file in design.imported})
    with contextlib.ExitStack() as stack:
        root = Path(out if out is not None else stack.enter_context(tempfile.TemporaryDirectory()))
        client = None if scheduler is None else stack.enter_context(pools.dask_client(scheduler))
        journal = stack.enter_context(folder.opened(root))
        _take_over(root, journal.rows, jobs, context)
        manifest = _manifest(design, context)
        folder.write(root / folder.EXPERIMENT, design.text)
        _save(root, manifest | _counts(design, jobs, journal.rows))
        due = [job for job in jobs if not _is_made(job, journal.rows.get(job.key, {}), context)]
        if client is not None:
            finished = pools.on_dask(due, context, client)
        else:  # Live runs side by side would slow each other, and so change each other's results.
            count = workers or (1 if any(job.live for job in jobs) else pools.cores())
            finished = pools.on_this_machine(due, context, 0 if classes or planners else count)
        interrupted = not _follow(finished, journal, len(jobs) - len(due), len(jobs), _watch)
        rows = _with_tallies(jobs, journal.rows)
        table = folder.results_table(design, jobs, rows)
        folder.write(root / folder.RESULTS, folder.results_text(table))
        manifest |= _counts(design, jobs, journal.rows) | {"resumed": len(jobs) - len(due)}
        if not interrupted:
            figures, warnings = making.make(design, jobs, rows, None if out is None else root)
            manifest |= {"figures": figures, "complete": True}
            manifest["warnings"] += warnings
        _save(root, manifest)
    manifest = json.loads(json.dumps(manifest))  # Its names then carry no objects.
    if tables or given or out is None:
        manifest["rows"] = [dict(zip(table[0], row, strict=True)) for row in table[1:]]
    if interrupted:
        raise Interrupted(manifest)
    return cast(SweepResult, manifest)


def _is_made(job: Job, row: Row, context: Context) -> bool:
    """A run is made again for a new figure over time or cells: it keeps only what was asked for."""
    wanted = context.timed.get(job.series, ())
    return "measures" in row and all(
        name in row or name in row.get("over_time", ()) for name in wanted
    )


def _with_tallies(jobs: Sequence[Job], rows: Mapping[str, Row]) -> dict[str, Row]:
    """What a protocol tallied in some runs is 0 in its others, or a mean would be too high."""
    made = [(job.options.get("protocol"), job.key) for job in jobs]
    made = [(protocol, key) for protocol, key in made if "measures" in rows.get(key, {})]
    zeros: dict[str | None, dict[str, int]] = {protocol: {} for protocol, _ in made}
    for protocol, key in made:
        zeros[protocol] |= {f"metrics_{name}": 0 for name in rows[key].get("tallies", ())}
    return dict(rows) | {
        key: rows[key] | {"measures": zeros[protocol] | rows[key]["measures"]}
        for protocol, key in made
        if zeros[protocol]
    }


def _follow(
    finished: pools.Finished, journal: folder.Journal, done: int, total: int, watch: Watcher | None
) -> bool:
    failed, watch = 0, watch or (lambda *_: None)
    try:
        with contextlib.closing(finished):
            watch(done, failed, total)
            for job, row in finished:
                show_if_debugging(row.pop("traceback", ""))
                journal.add(job, row)
                done, failed = done + 1, failed + ("reason" in row)
                watch(done, failed, total)
    except KeyboardInterrupt:
        return False
    return True


def _take_over(root: Path, rows: Mapping[str, Row], jobs: Sequence[Job], context: Context) -> None:
    """Earlier runs are kept only if they are what this sweep would make."""
    if not (rows or (root / folder.MANIFEST).exists()):
        return
    earlier = folder.read_manifest(root)
    if kept := {key for key, row in rows.items() if "measures" in row}:
        causes = [
            f"{name} has changed since its runs were made"
            for part, now in (("versions", context.versions), ("inputs", context.inputs))
            for name in provenance.differences(earlier.get(part, {}), now)
        ]
        if strangers := kept.difference(job.key for job in jobs):
            causes.append(f"it has {counted(len(strangers), 'run')} of another experiment or size")
        if causes:
            raise InputError(f"cannot resume this sweep: {causes[0]}; choose another --out", root)
    stale = {name for each in earlier.get("figures", ()) for name in making.files_of(each["name"])}
    for path in root.iterdir():
        if path.name in (*stale, folder.RESULTS, "report.html"):
            path.unlink()


def _manifest(design: Experiment, context: Context) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "title": design.title,
        "size": design.size,
        "complete": False,
        "seeds": list(design.seeds),
        "points": list(design.points),
        "series": [
            {"label": each.label, "network": each.network, "settings": each.options}
            for each in design.series
        ],
        "versions": context.versions | {"python": platform.python_version()},
        "platform": platform.platform(),
        "inputs": context.inputs,
        "figures": [],
    }


def _save(root: Path, manifest: Mapping[str, Any]) -> None:
    folder.write(root / folder.MANIFEST, json.dumps(manifest, indent=1) + "\n")


def _counts(design: Experiment, jobs: Sequence[Job], rows: Mapping[str, Row]) -> dict[str, Any]:
    finished = [(job, row) for job in jobs if (row := rows.get(job.key))]
    failed = [(job, row["reason"]) for job, row in finished if "reason" in row]
    warned = [(job, row["warnings"][0]) for job, row in finished if row.get("warnings")]
    warnings = list(design.warnings)
    for verb, cases in (("failed", failed), ("gave warnings", warned)):
        for label, count in Counter(job.series for job, _ in cases).items():
            example = next(words for job, words in cases if job.series == label)
            warnings.append(f"{counted(count, 'run')} of {label} {verb}, the first with: {example}")
    return {
        "runs": len(jobs),
        "finished": len(finished),
        "failed": len(failed),
        "cpu_s": round(sum(row.get("cpu_s", 0) for _, row in finished), 1),
        "warnings": warnings,
    }
