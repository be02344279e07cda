"""Columns that hold both coordinates: `48.85, 2.35`, `POINT(2.35 48.85)` or a GeoJSON point."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.numerals import is_missing, ungrouped
from cochannel.inputs.table import Row, Table
from cochannel.inputs.wording import columns_flag, listed, quoted
from cochannel.networks.formats.lists.columns import (
    axis_of,
    column_called,
    has_column,
    plain_heading,
    words_of,
)
from cochannel.networks.formats.lists.rows import RowReader

_N = r"[-+\u2212]?\d++(?:\.\d++)?(?:e[-+]?\d++)?"
_COMMA_N = r"[-+\u2212]?\d++,\d++"
_WKT = (
    rf"(?:srid=\d+;\s*)?(?:multi)?point\s*z?m?\s*\(+\s*({_N})\s+({_N})(?:\s+{_N}){{0,2}}\s*\)+",
    rf'\{{(?=.*"point").*"coordinates":\s*\[\s*({_N}),\s*({_N})(?:,\s*{_N})?\s*\].*\}}',
)
_PAIRS = (
    rf"[(\[]?\s*({_COMMA_N})(?:\s*;\s*|,?\s+)({_COMMA_N})\s*[)\]]?",
    rf"[(\[]?\s*({_N})°?(?:\s*[,;]\s*|\s+)({_N})°?\s*[)\]]?",
)
_FORMS = [re.compile(form, re.IGNORECASE) for form in (*_WKT, *_PAIRS)]
_ONE = re.compile(_COMMA_N)
_SRID = re.compile(r"srid=\d+$", re.IGNORECASE)
_LONGEST = 300
_ROWS_JUDGED = 50


def is_point(value: str) -> bool:
    """Without decimals or a bracket, a pair could be one number, or anything."""
    parts = halves_of(value)
    return bool(parts) and (value[-1] in ")]}" or all(re.search("[.,]", each) for each in parts))


def has_point(values: list[str]) -> bool:
    """A bare pair alone is more likely a row of two values that has another delimiter."""
    if any(_SRID.search(value[-20:]) for value in values):
        return False  # The row was split at the semicolon of `SRID=4326;POINT(2.35 48.85)`.
    return any(map(is_point, values)) and (len(values) > 1 or values[0][-1] in ")]}")


def halves_of(value: str) -> tuple[str, ...]:
    """The two numbers as they are written, or nothing."""
    for form in _FORMS if len(value) <= _LONGEST else ():
        if match := form.fullmatch(value):
            return match.groups()
    return ()


def _is_shape(value: str) -> bool:
    return value[0].isalpha() or value[0] == "{"


def split_points(
    table: Table, chosen: Mapping[str, str], path: Path
) -> tuple[Table, dict[str, str], list[str]] | None:
    """The table with two more columns for the point, `chosen` with its axes, and any warning.

    They are NAME.x and NAME.y of a shape, and NAME.1 and NAME.2 of a pair.
    """
    headings, top = table.header.values, list(islice(table.rows, _ROWS_JUDGED))
    table = table._replace(rows=chain(top, table.rows))
    samples = {
        i: sample
        for i, heading in enumerate(headings)
        if heading and (sample := next(filter(is_point, (row.at(i) for row in top)), None))
    }
    halves = {
        i: [f"{headings[i]}.{end}" for end in ("xy" if _is_shape(sample) else "12")]
        for i, sample in samples.items()
    }
    axes = {key: chosen[key] for key in ("lon", "lat", "x", "y") if key in chosen}
    columns = [
        i
        for i in samples
        if all(has_column(name, [headings[i], *halves[i]]) for name in axes.values())
    ]
    if not columns:
        return None
    if len({_place(top, i) for i in columns}) > 1:
        names = listed([quoted(headings[i]) for i in columns])
        flag = columns_flag(lat=headings[columns[0]], lon=headings[columns[0]])
        cause = f"several columns could be the position ({names}): choose one, as in {flag}"
        raise InputError(cause, path, table.header.line)
    column = max(columns, key=lambda i: _is_shape(samples[i]))
    column_called(headings[column], table.header, path)
    warnings: list[str] = []
    if not axes or any(has_column(name, [headings[column]]) for name in axes.values()):
        planar = "x" in axes if axes else plain_heading(headings[column]).endswith("xy")
        axes, warnings = _axes(headings[column], halves[column], samples[column], planar)
    header = Row(table.header.line, [*headings, *halves[column]])
    rows = _split(table, column, _is_shape(samples[column]), path)
    table.check_above(lambda row: is_point(row.at(column)), "a site", path)
    return table._replace(header=header, rows=rows, point=column), {**chosen, **axes}, warnings


def _place(rows: list[Row], column: int) -> tuple[tuple[float, ...], ...]:
    """The same for two columns that give one place in two forms, as many portals' exports do."""
    found = (halves_of(row.at(column)) for row in rows)
    return tuple(tuple(sorted(round(ungrouped(n) or 0, 4) for n in parts)) for parts in found)


def _axes(
    heading: str, halves: list[str], sample: str, planar: bool
) -> tuple[dict[str, str], list[str]]:
    first, second = halves
    flat, lat_first = {"x": first, "y": second}, {"lat": first, "lon": second}
    lon_first = {"lon": first, "lat": second}
    if planar:
        return flat, []
    if _is_shape(sample):
        usual = not re.match(r"(?i)srid=(?!4326;)", sample)
        axes, sure = lon_first, usual and any(re.search(r"\.\d{3}", n) for n in halves_of(sample))
    else:
        plain = plain_heading(heading)
        said = [axis for axis in map(axis_of, words_of(heading)) if axis in ("lat", "lon")]
        if joined := re.search("lat(?:itude)?(?:lon|lng)|(?:long?|lng|longitude)lat", plain):
            said = ["lat" if joined[0].startswith("lat") else "lon"] * 2
        sure = len(said) > 1 or plain.startswith("geopoint")
        swapped = said[0] == "lon" if len(said) > 1 else sample.startswith("[") and not sure
        axes = lon_first if swapped else lat_first
    doubt = (
        f"{quoted(heading)} is read as {'longitude' if axes is lon_first else 'latitude'} first, "
        f"in degrees: say so with {columns_flag(**axes)}, or else use "
        f"{columns_flag(**(lat_first if axes is lon_first else lon_first))} or "
        f"{columns_flag(**flat)}"
    )
    return axes, [] if sure else [doubt]


def _split(table: Table, column: int, shapes: bool, path: Path) -> Iterator[Row]:
    reader, width = RowReader(table, None, path), len(table.header.values)
    for row in table.rows:
        reader.check_width(row)
        value, own = row.at(column), [*row.values, *[""] * (width - len(row.values))][:width]
        if len(row.values) <= column:
            yield row
        elif is_missing(value) or value.upper() == "POINT EMPTY":
            yield Row(row.line, [*own, "", ""])
        elif (
            (parts := halves_of(value)) and _is_shape(value) == shapes and not _ONE.fullmatch(value)
        ):
            yield Row(row.line, [*own, *parts])
        else:
            heading = quoted(table.header.values[column])
            cause = f"{quoted(value)} in column {heading} is not a point like the first one"
            raise InputError(f"{cause}: correct it, or leave it empty", path, row.line)
