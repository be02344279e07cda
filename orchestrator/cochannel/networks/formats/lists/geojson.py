"""GeoJSON: a site list whose rows are point features, and whose columns are their properties."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.json_lines import Object
from cochannel.inputs.numerals import ungrouped
from cochannel.inputs.wording import Place, columns_flag, counted, listed, quoted
from cochannel.networks.formats.lists.attributes import Item, attribute_table, text_of
from cochannel.networks.formats.lists.columns import ColumnFinder, has_degrees, names_id
from cochannel.networks.formats.lists.sites import sites_in
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_X, _Y, _ID = "geometry.x", "geometry.y", "feature.id"
_EXPORTED = {
    "cell",
    "channels",
    "frequencies_mhz",
    "area",
    "floor",
    "width_mhz",
    "old_channel",
    "fixed",
}
"""The properties that `--export` writes. Its channels are a result, and not a constraint."""
_MERCATOR = ("3857", "3785", "900913", "102100", "102113")
_MERCATOR_RADIUS_M = 6_378_137
_AGREEMENT_DEGREES = 0.01


def read_geojson(top: Object, path: Path, options: Options) -> Network:
    options.only(path, "a GeoJSON file", "range", "columns")
    features = [top] if top.kind == "feature" else top.member("features")
    if not isinstance(features, list):
        raise InputError('"features" must be a list of features', path, top.line)
    limits.check_cell_count(len(features), path)
    system = _system(top)
    shapes: Counter[str] = Counter()
    items = [
        _item(feature, number, system in _MERCATOR, shapes, path)
        for number, feature in enumerate(features, start=1)
    ]
    others = listed([f"{count:,} of type {quoted(kind)}" for kind, count in shapes.items()], 5)
    table = attribute_table(items, path)
    headings, chosen = table.header.values, dict(options.columns or {})
    properties = [name for name in headings if name not in (_X, _Y, _ID)]
    notes, warnings = [], []
    if not ColumnFinder(chosen, path).chosen_axes:
        points = [item for item in items if item.values[_X] is not None]
        projected = system not in (None, *_MERCATOR) and not all(map(_within_degrees, points))
        if has_degrees(properties) and (projected or not points):
            notes.append("the geometry is not used, as it has no points in degrees")
        elif not points:
            raise InputError(f"no feature is a point{others and '; there are '}{others}", path)
        elif projected:
            chosen |= {"x": _X, "y": _Y}
            notes.append(f"the crs is {quoted(system or '')}, so x and y are in its unit")
        else:
            chosen |= {"lon": _X, "lat": _Y}
            notes += ["Web Mercator was turned into degrees"] * (system in _MERCATOR)
            warnings += _disagreement(points, properties, path)
            if shapes:
                warnings.append(f"features that are not points have no coordinates: {others}")
    if _ID in headings and "id" not in chosen and not any(map(names_id, properties)):
        chosen["id"] = _ID
    network = sites_in(table, ColumnFinder(chosen, path), options, path)
    return replace(network, notes=(*network.notes, *notes), warnings=(*network.warnings, *warnings))


def _system(top: Object) -> str | None:
    """The code of the coordinate system that the file declares, unless that is the usual one."""
    crs = top.member("crs")
    details = crs.member("properties") if isinstance(crs, Object) else crs
    if isinstance(details, Object):
        details = details.member("name") or details.member("code") or details.member("href")
    code = re.split("[:/]", text_of(details))[-1]
    return None if code.upper() in ("", "CRS84", "4326") else code


def _item(feature: Any, number: int, mercator: bool, shapes: Counter[str], path: Path) -> Item:
    if not isinstance(feature, Object) or feature.kind not in ("feature", ""):
        line = feature.line if isinstance(feature, Object) else None
        raise InputError(f'feature {number:,} is not an object of type "Feature"', path, line)
    place = Place(feature.line, f"feature {number:,}")
    properties = feature.member("properties") or {}
    if not isinstance(properties, dict):
        raise InputError('"properties" must be an object', path, place)
    values = dict(properties)
    if "cell" in values and values.keys() <= _EXPORTED:
        values.pop("channels", None)
    if feature.member("id") is not None:
        values[_ID] = feature.member("id")
    x, y = _point(feature.member("geometry"), shapes, path, place)
    if mercator and (east := _number(x)) is not None and (north := _number(y)) is not None:
        x = math.degrees(east / _MERCATOR_RADIUS_M)
        y = math.degrees(math.asin(math.tanh(north / _MERCATOR_RADIUS_M)))
    return Item(place, values | {_X: x, _Y: y})


def _point(geometry: Any, shapes: Counter[str], path: Path, place: Place) -> tuple[Any, Any]:
    """Two Nones for a feature that is not a point."""
    if not geometry:
        return None, None
    if not isinstance(geometry, Object) or not geometry.kind:
        raise InputError('"geometry" must be an object with a "type"', path, place)
    if geometry.kind not in ("point", "multipoint"):
        shapes[geometry.member("type")] += 1
        return None, None
    at = geometry.member("coordinates")
    if geometry.kind == "multipoint" and isinstance(at, list) and at:
        if len(at) > 1:
            cause = f"this MultiPoint has {len(at):,} points: give each cell a feature of its own"
            raise InputError(cause, path, place)
        at = at[0]
    if at is None or at == []:
        return None, None
    if not isinstance(at, list) or len(at) not in (2, 3) or any(isinstance(v, dict) for v in at):
        raise InputError("a point must be [longitude, latitude], and perhaps a height", path, place)
    return at[0], at[1]


def _number(value: Any) -> float | None:
    return ungrouped(text_of(value))


def _within_degrees(item: Item) -> bool:
    return all(abs(_number(item.values[axis]) or 0) <= 180 for axis in (_X, _Y))


def _disagreement(points: list[Item], properties: list[str], path: Path) -> list[str]:
    """GeoJSON puts the longitude first. Where the properties give the place too, a slip shows."""
    names = has_degrees(properties)
    if not names:
        return []
    fix = columns_flag(lon=names[0], lat=names[1])
    odd = []
    for place, values in points:
        x, y, lon, lat = (_number(values.get(key)) for key in (_X, _Y, *names))
        if x is None or y is None or lon is None or lat is None:
            continue
        if math.dist((x, y), (lon, lat)) > _AGREEMENT_DEGREES:
            if math.dist((y, x), (lon, lat)) <= _AGREEMENT_DEGREES:
                raise InputError(
                    "the point has latitude and longitude swapped, going by its properties: use "
                    f"{fix} if those are right, or else --columns lon={_X},lat={_Y}",
                    path,
                    place,
                )
            odd.append(place)
    if not odd:
        return []
    return [
        f"{quoted(names[0])} and {quoted(names[1])} are far from the point in "
        f"{counted(len(odd), 'feature')}, first on line {odd[0]}; {fix} would use them"
    ]
