"""Giving a network its model of the air, from the options and from a list's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.numerals import is_missing
from cochannel.networks.formats.lists.positions import Axes, Site, positions_of
from cochannel.networks.model import Network
from cochannel.options.declaring import declared, keywords
from cochannel.options.reading import Scoring, power_dbm


def with_air_model(network: Network, options: Scoring) -> Network:
    given = {key: value for key, value in keywords(options, Scoring).items() if value is not None}
    if not given:
        return network
    physical = {
        "--throughput csma": options.throughput == "csma",
        "--client-distance": options.client_distance is not None,
        "--shadowing": options.shadowing,
    }
    for flag in (flag for flag, asked in physical.items() if asked):
        if not (network.has_positions or network.is_measured):
            raise InputError(
                f"{flag} needs the cells' positions or measured signals, and this network has "
                "only links; give a list with x and y, or with tx, rx and rssi",
                network.name,
            )
    if options.directed and not (network.ways or network.air.directed):
        cause = "--directed needs measured signals, such as a list with tx, rx and rssi"
        raise InputError(f"{cause}; in Python, give it to load_network", network.name)
    if network.raster:
        flag = declared(Scoring)[next(iter(given))].flag
        raise InputError(f"fixed links have a model of their own: drop {flag}", network.name)
    air = replace(network.air, **given)
    air = air if air.throughput else replace(air, throughput="shannon")
    return replace(network, air=air, radio_options={**network.radio_options, **given})


def seeded(network: Network, seed: int) -> Network:
    """With the shadowing of this seed."""
    air = network.air
    return replace(network, air=replace(air, seed=seed)) if air.shadowing else network


def with_radio_columns(
    network: Network,
    columns: Mapping[str, Sequence[str]],
    headings: Mapping[str, str],
    lines: Sequence[int],
    delimiter: str,
    path: Path,
) -> Network:
    """With each cell's power and client. `columns` and `headings` are by role."""
    cells = list(network.cells)
    for i, text in enumerate(columns.get("power", ())):
        try:
            if not is_missing(text):
                cells[i] = replace(cells[i], power=power_dbm(text, "a power"))
        except InputError as error:
            raise InputError(str(error), path, lines[i]) from None
    if axes := columns.keys() & {"client_x", "client_y"}:
        if len(axes) == 1 or not network.has_positions:
            cause = "a client's place needs both client_x and client_y, and the cells' positions"
            raise InputError(cause, path)
        rows = enumerate(zip(lines, columns["client_x"], columns["client_y"], strict=True))
        sites = [
            Site(line, i, "", x, y) for i, (line, x, y) in rows if not all(map(is_missing, (x, y)))
        ]
        names = Axes(headings["client_x"], headings["client_y"])
        places = positions_of(sites, names, network.geographic, delimiter, path)
        for site, place in zip(sites, places, strict=True):
            cells[site.number] = replace(cells[site.number], client=place)
    return replace(network, cells=tuple(cells))
