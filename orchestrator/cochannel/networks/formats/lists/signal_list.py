"""Site surveys: a row for each signal measured between two cells, or a square table of them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import census, limits, units
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, Table, find_table, folded, read_square, read_table
from cochannel.inputs.text import respelt
from cochannel.inputs.wording import columns_flag, counted, listed, quoted
from cochannel.networks.formats.lists.columns import (
    ENDS,
    ColumnFinder,
    check_keys,
    column_called,
    has_column,
    plain_heading,
    words_of,
)
from cochannel.networks.formats.lists.headless import by_heading, numbered_table
from cochannel.networks.formats.lists.rows import RowReader, check_not_summary, skip_warnings
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options
from cochannel.networks.signals import Measured, signal_in, with_signals
from cochannel.networks.wifi.columns import band_filter
from cochannel.networks.wifi.notation import typed_band
from cochannel.networks.wifi.unnamed import unnamed_columns, with_unnamed

_KEYS = ("tx", "rx", "signal", "loss", "band")
_ENDS = (
    *ENDS,
    *(("src", "dst"), ("source", "destination"), ("sender", "receiver"), ("i", "j"), ("u", "v")),
    *(("", other) for other in ("neighbour", "neighbor", "heard", "peer", "other")),
)
"""What is left of two headings without `_CELL_WORDS`: "ap_name" leaves nothing."""
_CELL_WORDS = {"ap", "access", "point", "cell", "node", "id", "name", "bssid", "mac", "address"}
_LEVELS = {
    "signal": re.compile("rssi|rsrp|signal|dbm|^rss$|^(rx|received)(power|level)"),
    "loss": re.compile("pathloss|attenuation|^lossdb"),
}
_OTHER_LEVELS = re.compile("noise|^tx|transmit|eirp|snr|quality|percent|%|mw$")
_BANDS = ("band", "frequencyband", "radioband")


class _Reading(NamedTuple):
    line: int
    sender: str
    receiver: str
    level: str


def is_signal_list(text: str, path: Path, options: Options) -> bool:
    if options.min_signal is not None or (options.columns or {}).keys() & set(_KEYS):
        return True
    if find_table(text, path, lambda row: _is_header(row, {})):
        return True
    sites = find_table(text, path, ColumnFinder({}, path).is_header)
    return sites is None and read_square(text, path) is not None


def read_signal_list(text: str, path: Path, options: Options) -> Network:
    options.only(path, "a list of signal strengths", "columns", "min_signal")
    chosen = options.columns or {}
    check_keys(chosen, _KEYS, path)
    if ("tx" in chosen) != ("rx" in chosen) or {"signal", "loss"} <= chosen.keys():
        raise InputError("--columns takes both tx and rx, and one of signal and loss", path)
    square = None if chosen else read_square(text, path)
    listing = find_table(text, path, lambda row: _is_header(row, {})) if square else None
    if square and listing and listing.header.line < square.header.line:
        square = None
    warnings: list[str] = []
    unnamed: dict[str, str] = {}
    if square:
        loss = bool(_LEVELS["loss"].search(plain_heading(square.header.values[0])))
        units.size_of_unit(square.header.values[0], units.LEVEL, path, square.header.line)
        _refuse_at(_number_past_limit(text, square), path)
        rows = _square_readings(square, path)
        note = f"a square table of {'path losses in dB' if loss else 'signals in dBm'}"
    else:
        levels = [chosen[key] for key in _LEVELS if key in chosen]
        names = list(chosen.values()) if levels and "tx" in chosen else []
        table, warnings = numbered_table(text, path, names, levels) or (
            read_table(text, path, lambda row: _is_header(row, chosen), lambda _: _lack(chosen)),
            [],
        )
        columns, loss = _columns(table.header, by_heading(chosen, table.header, path), path)
        _refuse_at(census.row_past(limits.MAX_LINKS, text, table), path)
        name = by_heading(chosen, table.header, path).get("band")
        keeps = band_filter(
            column_called(name, table.header, path) if name else None, options, path
        )
        table, unnamed = unnamed_columns(table._replace(rows=filter(keeps, table.rows)), columns)
        rows = _listed_readings(table, columns, warnings, path)
        a, b, level = (quoted(table.header.values[column]) for column in columns)
        note = f"ids from {a} and {b}, {'losses in dB' if loss else 'signals in dBm'} from {level}"

    index: dict[str, int] = {}
    measured: dict[tuple[int, int], list[float]] = defaultdict(list)
    skipped, loops = [], []
    count = 0
    for line, sender, receiver, level in rows:
        unheard = is_missing(level)
        sender, receiver = respelt(sender, index), respelt(receiver, index)
        for cell in (sender, receiver):
            if cell not in index and not (unheard and is_missing(cell)):
                if fault := limits.id_fault(cell):
                    raise InputError(f"the id {quoted(cell)} {fault}", path, line)
                index[cell] = len(index)
                limits.check_cell_count(len(index), path, line)
        if unheard:
            skipped += [line] * (sender in index and receiver in index and not square)
        elif sender == receiver:
            loops.append(line)
        else:
            limits.check_link_count(count := count + 1, path, line, "readings")
            measured[index[sender], index[receiver]].append(signal_in(level, path, line, loss=loss))
    if not measured:
        raise InputError("no signal between two cells is given under the header", path)
    warnings += skip_warnings(skipped, "without a signal")
    warnings += skip_warnings(loops, "from a cell to itself")
    warnings += _naming_doubts(list(index), measured)
    network = Network(tuple(map(Cell, index)), (), notes=(note,), warnings=tuple(warnings))
    network = with_unnamed(network, unnamed, options, _KEYS)
    return with_signals(network, measured, options)


def _number_past_limit(text: str, square: Table) -> int | None:
    """A quick count. Beside its readings, each cell has two labels and a place on the diagonal."""
    size = len(square.header.values)
    if size * size <= limits.MAX_LINKS:
        return None
    number = rf"\d(?>[^\n\"{re.escape(square.delimiter)}]++|,\d++(?=\"))*+"
    others = 3 * size + sum(len(row.values) for row in square.above)
    return census.line_past(limits.MAX_LINKS + others, number, text)


def _refuse_at(line: int | None, path: Path) -> None:
    if line is not None:
        limits.check_link_count(limits.MAX_LINKS + 1, path, line, "readings")


def _lack(chosen: Mapping[str, str]) -> str:
    named = f" and the columns {listed([quoted(n) for n in chosen.values()])}" if chosen else ""
    return (
        f"found no header with two cells, the signal between them{named}: add one such as "
        "tx,rx,rssi, or name the columns with --columns tx=NAME,rx=NAME,signal=NAME, where a NAME "
        "may be a column's number, from 1"
    )


def _is_header(headings: list[str], chosen: Mapping[str, str]) -> bool:
    return (
        all(has_column(name, headings) for name in chosen.values())
        and ("tx" in chosen or bool(usual_ends(headings)))
        and bool(chosen.keys() & _LEVELS or _usual_levels(headings)[0])
    )


def usual_ends(headings: list[str]) -> list[int]:
    roles = defaultdict(list)
    for column, words in enumerate(map(words_of, headings)):
        if words:
            roles[" ".join(word for word in words if word not in _CELL_WORDS)].append(column)
    return next((roles[a] + roles[b] for a, b in _ENDS if roles[a] and roles[b]), [])


def _usual_levels(headings: list[str]) -> tuple[list[int], bool]:
    """The columns that could hold the signal, and whether they are losses."""
    plain = [plain_heading(heading) + "%" * ("%" in heading) for heading in headings]
    for key, usual in _LEVELS.items():
        found = [i for i, h in enumerate(plain) if usual.search(h) and not _OTHER_LEVELS.search(h)]
        if found:
            return found, key == "loss"
    return [], False


def _columns(header: Row, chosen: Mapping[str, str], path: Path) -> tuple[list[int], bool]:
    """Those of the two cells and of the level, and whether that is a loss."""
    named = {key: column_called(name, header, path) for key, name in chosen.items()}
    ends = [named["tx"], named["rx"]] if "tx" in named else usual_ends(header.values)
    levels, loss = _usual_levels(header.values)
    for key in named.keys() & _LEVELS:
        levels, loss = [named[key]], key == "loss"
    for found, wanted, what, flag in (
        (ends, 2, "the cells", "tx=NAME,rx=NAME"),
        (levels, 1, "the signal", "loss=NAME" if loss else "signal=NAME"),
    ):
        if len(found) > wanted:
            names = listed([quoted(header.values[column]) for column in found])
            cause = f"several columns could be {what} ({names}): choose with --columns {flag}"
            raise InputError(cause, path, header.line)
    if len({*ends, *levels}) < 3:
        raise InputError("the two cells and the signal need a column each", path, header.line)
    units.size_of_unit(header.values[levels[0]], units.LEVEL, path, header.line)
    return ends + levels, loss


def _listed_readings(
    table: Table, columns: list[int], warnings: list[str], path: Path
) -> Iterator[_Reading]:
    level = columns[2]
    table.check_above(
        lambda row: all(map(row.at, columns)) and re.match(r"\W?\d", row.at(level)),
        "a reading",
        path,
    )
    headings, reader, row = table.header.values, RowReader(table, None, path), table.header
    band = next((i for i, name in enumerate(headings) if plain_heading(name) in _BANDS), None)
    bands: dict[str, str] = {}
    for row in table.rows:
        reader.check_width(row)
        if band is not None and row.at(band):
            bands.setdefault(typed_band(row.at(band)) or row.at(band), quoted(row.at(band)))
        if band is not None and len(bands) > 1:
            cause = f"the readings are of several bands ({listed(list(bands.values()))})"
            fix = f"keep the rows of one, as --band with {columns_flag(band=headings[band])} does"
            raise InputError(f"{cause}, which do not interfere: {fix}", path, row.line)
        if not (row.at(columns[0]) and row.at(columns[1])):
            check_not_summary(row, path)
        yield _Reading(row.line, *map(row.at, columns))
    check_not_summary(row, path)
    if unused := [quoted(name) for name in headings if _changes_the_problem(name)]:
        warnings.append(f"not used: {listed(unused)}; all cells have one power and one demand")


def _changes_the_problem(heading: str) -> bool:
    return bool(re.search("demand|separation|txpower|transmitpower|eirp", plain_heading(heading)))


def _square_readings(table: Table, path: Path) -> Iterator[_Reading]:
    """The diagonal is not read, since tables fill it with anything."""
    reader = RowReader(table, None, path)
    ids = table.header.values[1 : reader.width]
    waiting = {folded(cell): cell for cell in ids}
    if len(waiting) < len(ids):
        raise InputError("the header names a cell twice", path, table.header.line)
    for cell in ids:
        yield _Reading(table.header.line, cell, cell, "")
    for row in table.rows:
        reader.check_width(row)
        if (sender := waiting.pop(folded(row.values[0]), None)) is None:
            fault = "has a row already" if row.values[0] in ids else "is not in the header"
            raise InputError(f"{quoted(row.values[0])} {fault}", path, row.line)
        for receiver, level in zip(ids, row.values[1:], strict=False):
            if level and receiver != sender:
                yield _Reading(row.line, sender, receiver, level)
    if waiting:
        cell = quoted(next(iter(waiting.values())))
        raise InputError(f"{cell} has a column but no row; is the file cut short?", path)


def twin_warnings(ids: list[str]) -> list[str]:
    """One cell under two names would pass as two cells."""
    first: dict[str, str] = {}
    for cell in ids:
        if (other := first.setdefault(re.sub(r"[\s:-]|\.0?$", "", folded(cell)), cell)) != cell:
            return [f"{quoted(other)} and {quoted(cell)} count as two cells"]
    return []


def _naming_doubts(ids: list[str], measured: Measured) -> list[str]:
    """A footnote would pass as a cell."""
    warnings = twin_warnings(ids)
    senders, receivers = ({way[end] for way in measured} for end in (0, 1))
    if min(len(senders), len(receivers)) > 1 and senders.isdisjoint(receivers):
        warnings.append("no cell is in both columns: check that they name the cells in one way")
    if alone := [quoted(ids[i]) for i in sorted(set(range(len(ids))) - senders - receivers)]:
        warnings.append(f"kept {counted(len(alone), 'cell')} with no signal: {listed(alone, 5)}")
    return warnings
