"""Writing a run folder."""

import contextlib
import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import CochannelError, InputError
from cochannel.measure import overhead, trace
from cochannel.measure.checker import Findings
from cochannel.measure.csv_text import shield
from cochannel.measure.record import Record, Tuning
from cochannel.measure.summary import FORMAT
from cochannel.networks import Cell, Network
from cochannel.networks.recorded import head_of
from cochannel_agents.protocols.base import CENTRAL
from cochannel_agents.traffic import NOT_SIGNALLING

SUMMARY = "summary.json"
TIMELINE = "timeline.csv"
NETWORK = "network.json"
FAULTS = "faults.toml"
TIMELINE_HEADER = ("time_s", "cell", "channels")


@contextlib.contextmanager
def emptiness_checked(folder: Path) -> Iterator[None]:
    """Make the folder if it is new. It is bad input if it is not empty, or cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise FileExistsError
        yield
    except FileExistsError:
        what = "the folder is not empty" if folder.is_dir() else "this is a file"
        raise InputError(f"{what}, and --out never overwrites; choose another", folder) from None
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", folder) from None


@contextlib.contextmanager
def claimed(folder: Path, network: Network) -> Iterator[None]:
    """Take an empty or new folder before the run starts, and give it back if the run fails."""
    existed = folder.exists()
    with emptiness_checked(folder), open(folder / NETWORK, "x", encoding="utf-8") as file:
        json.dump(_node_link(network), file, ensure_ascii=False)
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            if [path.name for path in folder.iterdir()] == [NETWORK]:
                (folder / NETWORK).unlink()
                if not existed:
                    folder.rmdir()
        raise


def write_network(folder: Path, network: Network) -> None:
    """For a run that learns its network only after it has claimed the folder."""
    try:
        text = json.dumps(_node_link(network), ensure_ascii=False)
        (folder / NETWORK).write_text(text, encoding="utf-8")
    except OSError as error:
        raise CochannelError(f"{folder}: cannot write the run: {error.strerror}") from None


def write_run(
    folder: Path,
    summary: dict[str, Any],
    timeline: Sequence[Tuning],
    findings: Findings,
    record: Record,
    faults: str | None,
) -> None:
    """The summary comes last, so a folder that has one is whole."""
    tunings = ((f"{t:.6f}", shield(cell), " ".join(map(str, on))) for t, cell, on in timeline)
    collisions = (
        (f"{c.start:.6f}", f"{c.end:.6f}", shield(c.cell), shield(c.other), c.channel)
        for c in findings.collisions
    )
    try:
        _write_csv(folder / TIMELINE, TIMELINE_HEADER, tunings)
        header = ("start_s", "end_s", "cell", "other", "channel")
        _write_csv(folder / "collisions.csv", header, collisions)
        columns = ("role", "cell", "kind", "signalling", *overhead.FIGURES)
        _write_csv(folder / "overhead.csv", columns, _overhead_rows(record))
        if trace.is_traced(record.events):
            _write_csv(folder / trace.TRACE, trace.TRACE_HEADER, trace.trace_rows(record.events))
        if faults is not None:
            (folder / FAULTS).write_text(faults, encoding="utf-8")
        (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    except OSError as error:
        raise CochannelError(f"{folder}: cannot write the run: {error.strerror}") from None


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def _overhead_rows(record: Record) -> Iterator[Sequence[object]]:
    for client, traffic in overhead.by_client(record).items():
        role = "recorder" if client is None else "central" if client == CENTRAL else "cell"
        for kind in sorted(traffic):
            counts = overhead.figures(traffic[kind]).values()
            yield (role, shield(client or ""), kind, int(kind not in NOT_SIGNALLING), *counts)


def _node_link(network: Network) -> dict[str, Any]:
    ids = network.ids
    stated: dict[tuple[int, int], list[dict[str, Any]]] = {}
    for a, b, distance, exact, penalty in network.separations:
        stated.setdefault((a, b), []).append(
            {"distance": distance, "exact": exact, "penalty": penalty}
        )
    return {
        "format": FORMAT,
        "directed": False,
        "multigraph": False,
        "graph": head_of(network),
        "nodes": list(map(_node, network.cells)),
        "links": [
            {"source": ids[a], "target": ids[b]}
            | ({"separations": stated[a, b]} if (a, b) in stated else {})
            for a, b in network.links
        ],
    }


def _node(cell: Cell) -> dict[str, Any]:
    """With those of its fields that differ from a plain cell's."""
    plain = Cell("")
    own = {name: getattr(cell, name) for name in Cell.__slots__}
    return {"pos" if k == "position" else k: v for k, v in own.items() if v != getattr(plain, k)}
