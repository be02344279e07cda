"""The attributes of features and nodes as a table, so that they are read as a site list's are."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.table import Row, Table
from cochannel.inputs.wording import Place


class Item(NamedTuple):
    """A feature or a node."""

    place: Place
    values: Mapping[Any, Any]


def attribute_table(items: Sequence[Item], source: limits.Source) -> Table:
    """A column for each attribute. One that holds others gives columns such as `location.lat`."""
    columns: dict[str, int] = {}
    for place, values in items:
        for name, _ in _flattened(values):
            columns.setdefault(name, len(columns))
        check_attribute_count(len(columns), 1, source, place)
    check_attribute_count(len(columns), len(items), source)

    def rows() -> Iterator[Row]:
        for place, values in items:
            texts = [""] * len(columns)
            for name, value in _flattened(values):
                texts[columns[name]] = text_of(value)
            yield Row(place, texts)

    return Table(",", [], Row(items[0].place, list(columns)), rows())


def check_attribute_count(
    count: int, cells: int, source: limits.Source, line: int | None = None
) -> None:
    if count > limits.MAX_COLUMNS:
        raise InputError(f"too many attributes: the limit is {limits.MAX_COLUMNS:,}", source, line)
    if count * cells > limits.MAX_FILE_BYTES:
        cause = f"cells times attributes may be at most {limits.MAX_FILE_BYTES:,}, the limit"
        raise InputError(cause, source)


def text_of(value: Any) -> str:
    """As it would stand in a CSV file. Numbers keep every digit, and 7.0 is 7."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(value) if abs(int(value)) < 10**limits.MAX_ID_LENGTH else "inf"
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    return "" if isinstance(value, list) and not value else str(value)


def _flattened(values: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", each) for inner, each in value.items())
        else:
            yield str(key).strip(), value
