"""Which columns of a site list hold the coordinates and the ids."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.limits import Source
from cochannel.inputs.table import Row
from cochannel.inputs.wording import listed, quoted, suggestion

WIFI_KEYS = ("floor", "channel", "fixed", "width", "band", "power", "client_x", "client_y")
_STATION_KEYS = ("max_demand", "provider", "group", "area", *WIFI_KEYS, "protocol")
SITE_KEYS = ("id", "lat", "lon", "x", "y", "demand", *_STATION_KEYS)
ENDS = (
    ("tx", "rx"),
    ("transmitter", "receiver"),
    ("from", "to"),
    ("source", "target"),
    ("start", "end"),
    ("a", "b"),
    ("1", "2"),
)
"""The words that tell apart the two ends of what a row describes."""
_USUAL = {
    "demand": ("demand", "mindemand"),
    "max_demand": ("maxdemand",),
    "group": ("handoffgroup",),
}
"""The others count only if they are named: many public lists have them as plain facts."""
_AXES = {
    word: axis
    for axis, words in {
        "lat": "lat latitude latitud latitudine lattitude breite breitengrad",
        "lon": "lon long lng longitude longitud longitudine lange laenge langengrad laengengrad",
        "x": "x xcoord xpos posx coordx easting eastings rechtswert",
        "y": "y ycoord ypos posy coordy northing northings hochwert",
    }.items()
    for word in words.split()
}
_FILLER = {"dd", "decimal", "deg", "degrees", "wgs", "84", "n", "e", "w", "s", "north", "east"}

# Both are in order of preference.
_ID_HEADINGS = ("id", "cellid", "apid", "nodeid", "antennaid", "siteid", "stationid", "identifier")
_LABEL_HEADINGS = (
    *("objectid", "fid", "cell", "cellname", "ap", "apname", "accesspoint", "node", "site"),
    *("sitename", "station", "name", "label", "nom", "nombre", "nome", "bssid", "mac"),
)


class Coordinates(NamedTuple):
    """Two columns, in the order of a `Position`."""

    x: int
    y: int
    geographic: bool


class IdColumn(NamedTuple):
    column: int
    certain: bool
    """Its heading or the user says that it is the id, so a bad value in it is an error."""


class ColumnFinder:
    """Finds columns by the headings that the user chose, or else by the usual ones."""

    def __init__(self, chosen: Mapping[str, str], path: Path) -> None:
        chosen = {"demand" if key == "min_demand" else key: name for key, name in chosen.items()}
        check_keys(chosen, SITE_KEYS, path)
        self.chosen_axes = sorted(chosen.keys() & {"lat", "lon", "x", "y"})
        if self.chosen_axes not in ([], ["lat", "lon"], ["x", "y"]):
            raise InputError("--columns takes both lat and lon, or both x and y", path)
        self.area_is_chosen = "area" in chosen
        self._chosen = chosen
        self._path = path

    def is_header(self, headings: list[str]) -> bool:
        if self.chosen_axes:
            return all(_named(self._chosen[axis], headings) for axis in self.chosen_axes)
        return bool(_pairs(headings, "lon", "lat") or _pairs(headings, "x", "y"))

    def missing_from(self, row: Row) -> str:
        for axis in self.chosen_axes:
            if not _named(self._chosen[axis], row.values):
                return _no_column(self._chosen[axis], row)
        return (
            "no columns of positions: found no header with latitude and longitude, or x and y. "
            "Add one, or name the columns with --columns lat=NAME,lon=NAME or "
            "--columns x=NAME,y=NAME, where a NAME may "
            "be a column's number, from 1. Measured signals need a header such as tx,rx,rssi"
        )

    def coordinates(self, header: Row) -> Coordinates:
        if self.chosen_axes:
            geographic = "lat" in self.chosen_axes
            across, up = ("lon", "lat") if geographic else ("x", "y")
            x, y = (self._only(self._chosen[axis], header) for axis in (across, up))
            if x == y:
                raise InputError(f"--columns names one column as {across} and {up}", self._path)
            return Coordinates(x, y, geographic)
        in_degrees = _pairs(header.values, "lon", "lat")
        pairs = in_degrees or _pairs(header.values, "x", "y")
        if len(pairs) > 1:
            names = [quoted(header.values[i]) for i in sorted({i for p in pairs for i in p})]
            flag = "lat=NAME,lon=NAME"
            flag += "" if in_degrees else " for degrees, or --columns x=NAME,y=NAME for a plane"
            cause = f"several columns could be the position ({listed(names)})"
            raise InputError(f"{cause}: choose with --columns {flag}", self._path, header.line)
        return Coordinates(*pairs[0], geographic=bool(in_degrees))

    def id_column(self, header: Row) -> IdColumn | None:
        if "id" in self._chosen:
            name = self._chosen["id"]
            return IdColumn(self._only(name, header), certain=True) if name else None
        plain = [plain_heading(heading) for heading in header.values]
        for name in (*_ID_HEADINGS, *_LABEL_HEADINGS):
            if name in plain:
                column = self._only(header.values[plain.index(name)], header)
                return IdColumn(column, certain=name in _ID_HEADINGS)
        # Further right, a heading like "district_id" refers to some other table.
        first = next(i for i, heading in enumerate(header.values) if heading)
        return IdColumn(first, certain=False) if "id" in words_of(header.values[first]) else None

    def demand_column(self, header: Row) -> int | None:
        return self._column("demand", header)

    def station_columns(self, header: Row) -> dict[str, int]:
        """Those for a cell's other fields that the list has."""
        found = {key: self._column(key, header) for key in _STATION_KEYS}
        return {key: column for key, column in found.items() if column is not None}

    def _column(self, key: str, header: Row) -> int | None:
        usual = (each for each in header.values if plain_heading(each) in _USUAL.get(key, ()))
        name = self._chosen.get(key, next(usual, ""))
        return self._only(name, header) if name else None

    def _only(self, name: str, header: Row) -> int:
        return column_called(name, header, self._path)


def check_keys(chosen: Mapping[str, str], keys: Sequence[str], source: Source) -> None:
    for key, name in chosen.items():
        if key not in keys:
            cause = f"unknown key {quoted(key)} in --columns{suggestion(key, keys)}"
            raise InputError(f"{cause}; the keys are {listed(keys)}", source)
        if not isinstance(name, str):
            raise InputError(f"--columns takes a heading for {key}, and not {name!r}", source)


def column_called(name: str, header: Row, path: Path) -> int:
    found = _named(name, header.values)
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{len(found)} columns are called {quoted(name)}: rename all but one"
    else:
        headings = listed([quoted(heading) for heading in header.values]) or "none"
        cause = f"{_no_column(name, header)}. The header has {headings}"
    raise InputError(cause, path, header.line or None)


def has_column(name: str, headings: list[str]) -> bool:
    return bool(_named(name, headings))


def has_degrees(headings: list[str]) -> tuple[str, str] | None:
    """The headings of a longitude and a latitude, if there are such."""
    return next(((headings[x], headings[y]) for x, y in _pairs(headings, "lon", "lat")), None)


def names_id(heading: str) -> bool:
    return plain_heading(heading) in _ID_HEADINGS


def plain_heading(heading: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    return "".join(words_of(heading))


def axis_of(word: str) -> str | None:
    return _AXES.get(word)


def names_degrees(heading: str) -> bool:
    return _AXES.get(plain_heading(heading)) in ("lat", "lon")


def _no_column(name: str, header: Row) -> str:
    return f"no column is called {quoted(name)}{suggestion(name, header.values)}"


def _named(name: str, headings: list[str]) -> list[int]:
    exact = [i for i, heading in enumerate(headings) if heading == name]
    loose = _loosely(name)
    return exact or [i for i, heading in enumerate(headings) if _loosely(heading) == loose]


def _loosely(heading: str) -> list[str]:
    return heading.casefold().replace(",", " ").split()


def words_of(heading: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", heading[:200])
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    whole = bare.lower()
    if whole in _AXES:
        return [whole]
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def _pairs(headings: list[str], across: str, up: str) -> list[tuple[int, int]]:
    """Columns whose headings differ only in the axis, such as "device_long" and "device_lat".

    A pair with nothing else in its headings wins over the others.
    """
    groups: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, heading in enumerate(headings):
        words = words_of(heading)
        axes = {_AXES[word] for word in words if word in _AXES} & {across, up}
        if len(axes) == 1 and not {"rad", "radians"}.intersection(words):
            rest = tuple(word for word in words if word not in _AXES and word not in _FILLER)
            groups[rest][axes.pop()].append(column)
    pairs = {
        rest: [(x, y) for x in group[across][:5] for y in group[up][:5]]
        for rest, group in groups.items()
    }
    return pairs.get(()) or [pair for found in pairs.values() for pair in found]
