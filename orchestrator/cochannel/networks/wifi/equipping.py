"""Giving a network that has been read its band and its path loss."""

import math
from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs.wording import counted, listed
from cochannel.networks.air_model import POWER_DBM
from cochannel.networks.model import Network
from cochannel.networks.wifi.own_loss import own_curves
from cochannel.networks.wifi.path_loss import (
    FLOOR_HEIGHT_M,
    PathLoss,
    built_in_curve,
    free_space_db,
)
from cochannel.options.declaring import keywords
from cochannel.options.reading import DEFAULT_PATH_LOSS, Reading, WiFi
from cochannel_agents.core.geometry import distance
from cochannel_agents.core.spectrum import BASE_WIDTH, WIDTHS, Spectrum


def check_options(options: WiFi) -> None:
    band = options.band
    if options.width is not None and band is None:
        raise InputError("--width needs --band 2.4, 5 or 6")
    if band is not None and (options.width or BASE_WIDTH) not in WIDTHS[band]:
        widths = listed(list(map(str, WIDTHS[band])))
        raise InputError(f"the {band} GHz band has a --width of {widths} MHz, not {options.width}")
    if options.overlap is not None and band != "2.4":
        raise InputError("--overlap is for --band 2.4, where channels lie 5 MHz apart")


def path_loss_of(options: WiFi, floors: int = 0) -> PathLoss:
    """For up to so many floors between. Its frequency is the band's name."""
    model, _, kind = (options.path_loss or DEFAULT_PATH_LOSS).rpartition(":")
    ghz, each = float(options.band or 2.4), options.floor_loss
    if model.endswith(".py"):
        curves = own_curves(model, kind, ghz, floors, each)
    else:
        curves = [built_in_curve(model, kind, ghz, n, each) for n in range(floors + 1)]
    height = FLOOR_HEIGHT_M if options.floor_height is None else options.floor_height
    return PathLoss(tuple(curves), height, relative=model == "exponent")


def reach_at(dbm: float, options: Reading) -> float:
    """How far a signal stays this strong, on one floor."""
    model = path_loss_of(options)
    power = POWER_DBM if options.power is None else options.power
    loss = power - dbm - model.relative * free_space_db(float(options.band or 2.4))
    if loss < model.loss(0, 0):
        raise InputError(f"no signal reaches {dbm:g} dBm, even at 1 m; lower --min-signal")
    return model.curves[0].reach(loss)


def equipped(network: Network, options: WiFi) -> Network:
    given = {key: value for key, value in keywords(options, WiFi).items() if value is not None}
    network = _with_path_loss(_with_band(network, options), options)
    return replace(network, radio_options={**network.radio_options, **given})


def _with_band(network: Network, options: WiFi) -> Network:
    had = network.spectrum
    if options.band is None:
        return network
    if network.raster:
        raise InputError("fixed links have a band of their own: drop --band", network.name)
    spectrum = had or Spectrum(options.band, options.width or BASE_WIDTH)
    if spectrum[:2] != (options.band, options.width or spectrum.width) or (
        network.has_present and had is None
    ):
        cause = "this network was recorded with another --band or --width; read its list again"
        raise InputError(cause, network.name)
    spectrum = spectrum._replace(spill=options.overlap or spectrum.spill)
    widths = {spectrum.width} if options.width else {*network.widths.values()} or {spectrum.width}
    note = (
        f"the {spectrum.band} GHz band, with channels of {listed([*map(str, sorted(widths))])} MHz"
    )
    return replace(network, spectrum=spectrum, notes=(*network.notes, note))


def _with_path_loss(network: Network, options: WiFi) -> Network:
    floors = network.floors
    of_floors = options.floor_height is not None or options.floor_loss is not None
    if of_floors and not floors:
        raise InputError("--floor-height and --floor-loss need --columns floor=NAME")
    if not network.has_positions and (floors or options.path_loss):
        cause = "a path loss and floors need positions, and these cells have none"
        raise InputError(cause, network.name)
    if network.path_loss and not (of_floors or options.path_loss):
        return network
    if not floors and options.path_loss in (None, DEFAULT_PATH_LOSS):
        return replace(network, path_loss=None)
    if network.raster:
        raise InputError("fixed links have a model of their own: drop --path-loss", network.name)
    model = path_loss_of(options, max(floors) - min(floors) if floors else 0)
    network = replace(network, path_loss=model)
    if not floors or network.listed or network.range is None:
        return network
    most = model.loss(network.range, 0) + 1e-9
    reaches = [curve.reach(most) if curve.losses[0] <= most else -1 for curve in model.curves]
    places = [cell.position or (0, 0) for cell in network.cells]

    def heard(a: int, b: int) -> bool:
        between = abs(floors[a] - floors[b])
        across = distance(places[a], places[b], network.geographic)
        return not between or math.hypot(across, between * model.floor_height) <= reaches[between]

    links = tuple(pair for pair in network.links if heard(*pair))
    across = counted(sum(floors[a] != floors[b] for a, b in links), "link")
    note = f"{counted(len(set(floors)), 'floor')}, with {across} between them"
    return replace(network, links=links, notes=(*network.notes, note))
