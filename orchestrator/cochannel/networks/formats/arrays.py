"""Arrays and tables in memory. They are known by their shape, so pandas is never imported."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.objects import Array, plain
from cochannel.inputs.table import Row
from cochannel.networks.air_model import POWER_DBM
from cochannel.networks.formats.lists.attributes import text_of
from cochannel.networks.formats.lists.columns import ColumnFinder
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options
from cochannel.networks.signals import with_signals

Tabular: TypeAlias = Array | Sequence[Any] | Mapping[str, Any]
NAME = "a table in memory"
_SOURCE = Path("network")
_FORMS = (
    "a row of x and y for each cell, a square of gains, or a table with named columns, such as a "
    "DataFrame or a list of dicts"
)


def read_tabular(
    source: Any, options: Options, read_list: Callable[[str, Path, Options], Network]
) -> Network:
    """A table is read as its CSV file would be, by `read_list`."""
    labels = plain(source.index) if hasattr(source, "iloc") else None
    if columns := _columns_of(source, labels):
        if named := getattr(getattr(source, "index", None), "name", None):
            columns = {str(named): labels or []} | columns
    else:
        numbers = _numbers_in(source)
        placed = options.range is not None or options.path_loss is not None
        if numbers.shape[1] != 2 or (len(numbers) == 2 and not placed):
            return _of_gains(numbers, labels, options)
        columns = {"x": numbers[:, 0].tolist(), "y": numbers[:, 1].tolist()}
    return read_list(_as_csv(columns, labels, options), _SOURCE, options)


def _columns_of(source: Any, labels: list[Any] | None) -> dict[str, Any]:
    """By heading. It is empty for an array, and for a DataFrame that is only an array."""
    names = getattr(source, "columns", None)
    if names is None:
        names = getattr(getattr(source, "dtype", None), "names", None)
    if names is not None:
        names = list(names)
        if names in (labels, list(range(len(names)))):
            return {}
        if len(set(names)) < len(names):
            raise InputError("two columns have the same name", _SOURCE)
        return {str(name): list(source[name]) for name in names}
    if isinstance(source, Mapping):
        columns = plain(source)
        lists = all(isinstance(each, list | tuple | range) for each in columns.values())
        if not (lists and len(set(map(len, columns.values()))) == 1):
            raise InputError("a dict must hold columns: lists of one length, by name", _SOURCE)
        return {str(name): each for name, each in columns.items()}
    if isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source):
        names = dict.fromkeys(name for row in source for name in row)
        return {str(name): [row.get(name) for row in source] for name in names}
    return {}


def _as_csv(columns: dict[str, Any], labels: list[Any] | None, options: Options) -> str:
    """Sites with no ids get their index, which starts at 0, unlike the rows of a file."""
    count = len(next(iter(columns.values())))
    chosen = options.columns or {}
    if options.range is not None or options.path_loss is not None:
        finder = ColumnFinder({k: v for k, v in chosen.items() if k == "id"}, _SOURCE)
        if "id" not in chosen and any(columns) and not finder.id_column(Row(1, list(columns))):
            columns = columns | {"id": labels or range(count)}
    text = io.StringIO()
    rows = (map(_text, row) for row in zip(*columns.values(), strict=True))
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def _text(value: object) -> str:
    """NaN, and pandas' own NA and NaT, are no value."""
    value = plain(value)
    missing = type(value).__name__ in ("NAType", "NaTType") or value != value
    return "" if missing else text_of(value)


def _numbers_in(source: Any) -> Any:
    import numpy as np

    try:
        numbers = np.asarray(source)
        if numbers.dtype.kind in "biufO" and numbers.ndim == 2 and numbers.size:
            return numbers.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"it must have {_FORMS}", _SOURCE)


def _of_gains(matrix: Any, labels: list[Any] | None, options: Options) -> Network:
    """Row i is what the others hear of cell i. The diagonal is not read."""
    import numpy as np

    count = len(matrix)
    if matrix.shape[1] != count:
        raise InputError(f"this array is {count} by {matrix.shape[1]}; give {_FORMS}", _SOURCE)
    options.only(_SOURCE, "a square of gains", "min_signal")
    limits.check_cell_count(count, _SOURCE)
    ids = [_text(label) for label in labels or range(count)]
    if len(set(ids)) < count or any(map(limits.id_fault, ids)):
        raise InputError("the index must give each cell an id of its own", _SOURCE)
    heard = (matrix != 0) & ~np.isnan(matrix) & (matrix != -np.inf) & ~np.eye(count, dtype=bool)
    limits.check_link_count(int(heard.sum()), _SOURCE, None, "readings")
    values, cells = matrix[heard], tuple(map(Cell, ids))
    if (values == 1).all():
        options.only(_SOURCE, "an adjacency matrix")
        links = tuple((a, b) for a, b in np.argwhere(np.triu(heard | heard.T)).tolist())
        return Network(cells, links, notes=("an adjacency matrix, in which 1 is a link",))
    if ((values > 0) & (values <= 1)).all():
        values, note = POWER_DBM + 10 * np.log10(values), "a square of linear path gains"
    elif ((values < 0) & (values >= limits.WEAKEST_DBM)).all():
        note = (
            f"a square of signals in dBm; for gains in dB, add the {POWER_DBM:g} dBm that is sent"
        )
    else:
        forms = f"gains from 0 to 1, or signals from {limits.WEAKEST_DBM:g} to below 0 dBm"
        raise InputError(f"off its diagonal, a square must hold only {forms}", _SOURCE)
    pairs = zip(np.argwhere(heard).tolist(), values.tolist(), strict=True)
    measured = {(sender, receiver): [dbm] for (sender, receiver), dbm in pairs}
    return with_signals(Network(cells, (), notes=(note,)), measured, options)
