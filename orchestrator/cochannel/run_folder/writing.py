"""Writing a run folder."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from cochannel.faults.file import scenario_text
from cochannel.measure import air, overhead, series
from cochannel.measure.record import Record
from cochannel.networks import Cell, Network
from cochannel.networks.formats.graphs.recorded import head_of
from cochannel.results.evaluation import Result
from cochannel.results.shared_keys import FORMAT
from cochannel.results.wifi import with_widths
from cochannel.run_folder import trace
from cochannel.run_folder.changes import CHANGES, change_rows
from cochannel.run_folder.claim import Writer, save
from cochannel.run_folder.csv_text import shield
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.spectrum import code_text
from cochannel_agents.mqtt.traffic import NOT_SIGNALLING

SUMMARY = "summary.json"
TIMELINE = "timeline.csv"
NETWORK = "network.json"
COMPARISON = "comparison.json"
SERIES = "series.csv"
FAULTS = "faults.toml"
TIMELINE_HEADER = ("time_s", "cell", "channels")
_AIR_COLUMNS = ("transmissions", "air_bytes", "receptions", "dropped", "collided")


def write_run(folder: Path, setup: Setup, result: Result) -> None:
    """Into a claimed folder. The summary comes last, so a folder that has one is whole."""
    network, scenario = setup.whole, setup.scenario
    summary, timeline, record = result.summary, result.timeline, result.record
    text = code_text if network.spectrum else str
    tunings = ((f"{t:.6f}", shield(cell), " ".join(map(text, on))) for t, cell, on in timeline)
    collisions = (
        (f"{c.start:.6f}", f"{c.end:.6f}", shield(c.cell), shield(c.other), text(c.channel))
        for c in result.findings.collisions
    )
    columns = ("role", "cell", "kind", "signalling", *overhead.FIGURES, *_AIR_COLUMNS)
    files = {
        NETWORK: _text(network_text(network)),
        TIMELINE: _csv(TIMELINE_HEADER, tunings),
        "collisions.csv": _csv(("start_s", "end_s", "cell", "other", "channel"), collisions),
        "overhead.csv": _csv(columns, _overhead_rows(record)),
        SERIES: _csv(series.COLUMNS, series.series_rows(network, record)),
    }
    if trace.is_traced(record.events):
        files[trace.TRACE] = _csv(trace.TraceRow._fields, trace.csv_rows(setup, record.events))
    if scenario:
        files[FAULTS] = _text(scenario_text(scenario, network))
    _finish(folder, network, files, summary)


def write_plan(
    folder: Path, network: Network, result: dict[str, Any], scripts: dict[str, str]
) -> None:
    texts = {NETWORK: network_text(network), **scripts}
    _finish(folder, network, {name: _text(text) for name, text in texts.items()}, result)


def _finish(
    folder: Path, network: Network, files: dict[str, Writer], summary: dict[str, Any]
) -> None:
    if network.has_present:
        header, *rows = change_rows(network, with_widths(summary))
        files = files | {CHANGES: _csv(header, (list(map(shield, row)) for row in rows))}
    save(folder, files | {SUMMARY: _text(json.dumps(summary, indent=2) + "\n")}, summary)


def write_comparison(folder: Path, network: Network, table: dict[str, Any], finished: bool) -> None:
    texts = {NETWORK: network_text(network), COMPARISON: json.dumps(table, indent=2) + "\n"}
    save(folder, {name: _text(text) for name, text in texts.items()}, table, finished)


def network_text(network: Network) -> str:
    return json.dumps(_node_link(network), ensure_ascii=False)


def _text(text: str) -> Writer:
    return lambda file: file.write(text)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Writer:
    return lambda file: csv.writer(file, lineterminator="\n").writerows(chain([header], rows))


def _overhead_rows(record: Record) -> Iterator[Sequence[object]]:
    on_air, none = air.by_cell_and_kind(record), air.OnAir()
    for client, traffic in overhead.by_client(record).items():
        role = "recorder" if client is None else "central" if client == CENTRAL else "cell"
        for kind in sorted(traffic):
            counts: list[object] = [*overhead.figures(traffic[kind]).values()]
            aired = on_air.get((client or "", kind), none)
            counts += [getattr(aired, key) if record.air_counted else "" for key in aired.__slots__]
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
