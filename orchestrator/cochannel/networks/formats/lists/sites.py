"""Site lists: a table with a row for each cell, linked by distance."""

import math
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.numerals import is_missing, readings
from cochannel.inputs.table import Row, Table, read_table
from cochannel.inputs.wording import columns_flag, counted, listed, on_lines, quoted
from cochannel.networks.formats.lists.areas import names_area, overlay_warnings
from cochannel.networks.formats.lists.columns import (
    SITE_KEYS,
    WIFI_KEYS,
    ColumnFinder,
    Coordinates,
    IdColumn,
    names_degrees,
    plain_heading,
)
from cochannel.networks.formats.lists.positions import (
    Axes,
    Site,
    check_not_degrees,
    noting_unit,
    placeholder_warnings,
    plane_warnings,
    positions_of,
    range_among,
)
from cochannel.networks.formats.lists.rows import (
    RowReader,
    check_ids,
    check_not_summary,
    short_rows,
    skip_warnings,
)
from cochannel.networks.formats.lists.site_table import SiteTable, find_sites
from cochannel.networks.linking import FIRST_CELLS, check_first_cells, link_by_position
from cochannel.networks.model import Cell, Network, area_numbers
from cochannel.networks.providers import group_fault
from cochannel.networks.reading_options import Metres, NoRangeError, Options
from cochannel.networks.scoring import with_radio_columns
from cochannel.networks.wifi.columns import band_filter, with_columns
from cochannel.networks.wifi.unnamed import unnamed_columns, with_unnamed

_PROVIDERS = ("provider", "operator", "operateur")
_DESCRIPTIONS = (*_PROVIDERS, "range", "radius", "channel")
"""Headings that public lists carry as plain facts, but that a user may expect to count."""


def is_site_list(text: str, path: Path, options: Options) -> bool:
    """Whether the options ask for sites, and the file has a header for them."""
    chosen = options.columns or {}
    if chosen.keys() & {"lat", "lon", "x", "y"}:
        return True
    if options.range is None or chosen.keys() - {"min_demand", *SITE_KEYS}:
        return False
    return find_sites(text, path, chosen) is not None


def read_sites(text: str, path: Path, options: Options) -> Network:
    options.only(path, "a site list", "range", "columns")
    finder = ColumnFinder(options.columns or {}, path)
    table, finder, notes, warnings = find_sites(text, path, options.columns or {}) or SiteTable(
        read_table(text, path, finder.is_header, finder.missing_from), finder, [], []
    )
    if line := census.row_past(limits.MAX_CELLS, text, table):
        limits.check_cell_count(limits.MAX_CELLS + 1, path, line)
    network = sites_in(table, finder, options, path)
    return replace(network, notes=(*notes, *network.notes), warnings=(*warnings, *network.warnings))


def sites_in(table: Table, finder: ColumnFinder, options: Options, path: Path) -> Network:
    headings = table.header.values
    where = finder.coordinates(table.header)
    id_column = finder.id_column(table.header)
    axes = Axes(headings[where.x], headings[where.y])
    reach = range_among(axes, where.geographic, options, path)
    table.check_above(lambda row: all(readings(row.at(i)) for i in where[:2]), "a site", path)
    demands, stations = finder.demand_column(table.header), finder.station_columns(table.header)
    reader = RowReader(table, demands, path, stations)

    def check_first(sites: list[Site]) -> None:
        try:
            first = positions_of(sites, axes, where.geographic, table.delimiter, path)
        except InputError:
            return  # A later row may yet show the decimal mark.
        if reach is not None:
            check_first_cells(first, reach, where.geographic, str(path), _areas(sites))

    # Latitude and longitude are the same on every map.
    unsure = not (where.geographic or finder.area_is_chosen)
    maps: dict[int, list[str]] = {i: [] for i, h in enumerate(headings) if unsure and names_area(h)}
    if "floor" in stations:
        maps.pop(stations["floor"], None)
    wifi = {key: stations[key] for key in WIFI_KEYS if key in stations}
    texts = {column: list[str]() for column in wifi.values()} | maps
    table, unnamed = unnamed_columns(table, stations.values())
    keeps = band_filter(stations.get("band"), options, path)
    sites, warnings = _sites(table, where, id_column, reader, check_first, texts, keeps, path)
    positions = positions_of(sites, axes, where.geographic, table.delimiter, path)
    if where.geographic:
        warnings += placeholder_warnings(sites, positions)
        used, unit = f"latitude from {quoted(axes.y)}, longitude from {quoted(axes.x)}", "metres"
    else:
        warnings += check_not_degrees(positions, axes, reach or 0, path, bool(finder.chosen_axes))
        if not finder.chosen_axes:
            warnings += [
                f"column {quoted(heading)} is not used, as its other half was not found; "
                "name both with --columns lat=NAME,lon=NAME"
                for heading in filter(names_degrees, headings)
            ]
        used, unit = f"x from {quoted(axes.x)}, y from {quoted(axes.y)}", "the unit of x and y"
        unit = "metres" if isinstance(options.range, Metres) else unit

    if id_column and (doubts := check_ids(sites, id_column, headings, path)):
        warnings += doubts
        id_column = None
    ids = [site.label if id_column else str(site.number) for site in sites]

    if reach is None:
        raise NoRangeError(
            f"a site list needs --range R: how far a cell is heard, in {unit} (inf if all cells "
            "hear each other). A range column is not used",
            path,
        )
    finite_reach = None if math.isinf(reach) else reach
    links = link_by_position(positions, finite_reach, where.geographic, str(path), _areas(sites))
    notes = [
        f"{used}; the range is in {unit}",
        f"ids from {quoted(headings[id_column.column])}" if id_column else "ids are row numbers",
    ]
    if demands is not None:
        notes.append(f"demands from {quoted(headings[demands])}")
    notes += [f"{key} from {quoted(headings[column])}" for key, column in stations.items()]
    spare = [name for column, name in enumerate(headings) if column not in stations.values()]
    if unused := [quoted(name) for name in spare if plain_heading(name) in _DESCRIPTIONS]:
        notes.append(f"not used: {listed(unused)}; all cells share one range and one band")
    owners = [name for name in spare if plain_heading(name) in _PROVIDERS]
    if owners and "provider" not in stations:
        notes.append(
            f"to link only cells of different providers: {columns_flag(provider=owners[0])}"
        )
    warnings += _spelling_warnings(sites, "provider") + _spelling_warnings(sites, "area")
    network = Network(
        tuple(
            Cell(cell, position, site.demand, **site.station)
            for cell, position, site in zip(ids, positions, sites, strict=True)
        ),
        links,
        range=finite_reach,
        geographic=where.geographic,
        notes=tuple(notes),
    )
    if fault := group_fault(network):
        raise InputError(fault[1], path, sites[fault[0]].line)
    if not where.geographic:
        network = noting_unit(network, axes)
    elif axes.x.endswith(".x") and "lon" not in (options.columns or {}):
        warnings += plane_warnings(network, axes)
    for column, values in maps.items():
        warnings += overlay_warnings(headings[column], values, network)
    network, lines = replace(network, warnings=tuple(warnings)), [site.line for site in sites]
    network = with_unnamed(network, unnamed, options)
    own, names = {key: texts[wifi[key]] for key in wifi}, {key: headings[wifi[key]] for key in wifi}
    network = with_radio_columns(network, own, names, lines, table.delimiter, path)
    return with_columns(network, own, lines, options, path)


def _areas(sites: list[Site]) -> tuple[int, ...] | None:
    return area_numbers(site.station.get("area") for site in sites)


def _spelling_warnings(sites: list[Site], key: str) -> list[str]:
    first: dict[str, str] = {}
    for site in sites:
        name = site.station.get(key, "")
        letters = "".join(unicodedata.normalize("NFKC", name).casefold().split())
        plain = letters.removesuffix(".0").rstrip(".").lstrip("0")
        if (other := first.setdefault(plain, name)) != name:
            return [f"{quoted(other)} and {quoted(name)} (line {site.line}) count as two {key}s"]
    return []


def _sites(
    table: Table,
    where: Coordinates,
    id_column: IdColumn | None,
    reader: RowReader,
    check_first: Callable[[list[Site]], None],
    noted: dict[int, list[str]],
    keeps: Callable[[Row], bool],
    path: Path,
) -> tuple[list[Site], list[str]]:
    """The rows that have coordinates, and warnings about the odd ones.

    Each site's value in the columns of `noted` is added there.
    """
    headings = table.header.values
    sites: list[Site] = []
    skipped: list[int] = []
    short: list[tuple[int, int]] = []
    uneven: list[int] = []
    widths, width = set(), reader.width - 2 * (table.point is not None)
    last_site = table.header
    for number, row in enumerate(table.rows, start=1):
        limits.check_cell_count(number, str(path), row.line)
        reader.check_width(row)
        x, y = row.at(where.x), row.at(where.y)
        if len(row.values) <= max(where.x, where.y):
            short.append((row.line, len(row.values)))
            continue
        if is_missing(x) or is_missing(y):
            skipped.append(row.line)
            continue
        last_site = row
        if not keeps(row):
            continue
        for column, values in noted.items():
            values.append(row.at(column))
        widths.add(len(row.values))
        if len(row.values) != len(headings):
            uneven.append(row.line)
        label = row.at(id_column.column) if id_column else ""
        sites.append(Site(row.line, number, label, x, y, reader.demand(row), reader.station(row)))
        if len(sites) == FIRST_CELLS:
            check_first(sites)
    if not sites and last_site is not table.header:
        raise InputError("the band column has no row of this --band", path)
    if not sites:
        names = f"{quoted(headings[where.x])} and {quoted(headings[where.y])}"
        why = f"; found {short_rows(short, width)}" if short else ""
        raise InputError(f"no row under the header has coordinates in {names}{why}", path)
    check_not_summary(last_site, path)

    warnings = skip_warnings(skipped)
    warnings += [f"skipped {short_rows(short, width)}"] if short else []
    # A delimiter that ends only the header, or every row but the header, shifts nothing.
    if uneven and not (len(widths) == 1 and reader.width <= min(widths) <= len(headings) + 1):
        warnings.append(
            f"read {counted(len(uneven), 'row')} with more or fewer values than the header "
            f"({on_lines(uneven)}): check that nothing is shifted or cut short"
        )
    return sites, warnings
