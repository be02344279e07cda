"""What a run folder's `network.json` holds beyond a plain node-link graph."""

import operator
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.networks.air_model import AirModel
from cochannel.networks.formats.toml_network import megahertz
from cochannel.networks.linking import link_by_position, pair_count
from cochannel.networks.model import Network, Raster, Separation
from cochannel.networks.wifi.path_loss import PathLoss
from cochannel.options.reading import Scoring, WiFi
from cochannel_agents.core.records import record_reader
from cochannel_agents.core.spectrum import Spectrum
from cochannel_agents.core.wire import pack, unpack


def head_of(network: Network) -> dict[str, Any]:
    """The attributes of the graph as a whole, as `as_recorded` reads them."""
    head: dict[str, Any] = {"range": network.range, "geographic": network.geographic}
    if network.raster:
        head["raster"] = network.raster._asdict()
    if network.gains:
        ids = network.ids
        head["gains"] = [[ids[a], ids[b], gain] for (a, b), gain in network.gains.items()]
        if network.air.directed:
            head["ways"] = [[ids[a], ids[b], gain] for (a, b), gain in network.ways.items()]
    if network.air != AirModel():
        head["air"] = asdict(network.air)
    if network.min_signal is not None:
        head["min_signal"] = network.min_signal
    if network.spectrum:
        head["spectrum"] = network.spectrum._asdict()
    if network.path_loss:
        head["path_loss"] = asdict(network.path_loss)
    return head


def is_recorded(head: Mapping[str, Any]) -> bool:
    return "range" in head and isinstance(head.get("geographic"), bool)


def as_recorded(network: Network, head: Mapping[str, Any], source: str) -> Network:
    try:
        reach = None if head["range"] is None else values.number(head["range"], "the range")
        network = replace(network, raster=_raster(head.get("raster")))
        if "gains" in head:
            network = _with_gains(network, head["gains"], head.get("ways", []))
        if "air" in head:
            network = replace(network, air=_air(head["air"]))
        if "min_signal" in head:
            network = replace(network, min_signal=values.number(head["min_signal"], "min_signal"))
        network = _with_radio(network, head)
    except InputError as error:
        raise InputError(str(error), source) from None
    if reach is not None:
        limits.check_range(reach, source)
    if network.has_positions and _follows_range(network, reach, source):
        return replace(network, range=reach, listed=False)
    return network


def _with_radio(network: Network, head: Mapping[str, Any]) -> Network:
    spectrum, model, floors = None, None, network.floors or (0,)
    try:
        if stated := head.get("spectrum"):
            read = WiFi(band=stated["band"], width=stated["width"], overlap=stated["spill"])
            spectrum = Spectrum(read.band or "", read.width or 0, read.overlap or ())
        if "path_loss" in head:
            model = record_reader(PathLoss)(unpack(pack(head["path_loss"]), any_size=True))
        today = [cell.channel for cell in network.cells if cell.channel is not None or cell.fixed]
        sound = None not in today and len(network.floors) in (0, len(network.cells))
        sound &= not spectrum or all(spectrum.parts(channel or 0) for channel in today)
        sound &= max(floors) - min(floors) < (len(model.curves) if model else 1)
        sound &= not model or all(0 < len(xs) == len(ys) for xs, ys in model.curves)
    except (LookupError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError("the band, the path loss, the floors or the channels are not a run's")
    return replace(network, spectrum=spectrum, path_loss=model)


def recorded_separations(pair: tuple[int, int], stated: Any) -> list[Separation]:
    if not isinstance(stated, list) or not all(isinstance(each, dict) for each in stated):
        raise InputError('separations must be a list such as [{"distance": 2}]')
    found = []
    for each in stated:
        exact, penalty = each.get("exact", False), each.get("penalty")
        if not isinstance(exact, bool):
            raise InputError("exact must be true or false")
        least = 0 if exact else 1
        distance = limits.whole(each.get("distance"), "a distance", least, limits.MAX_SEPARATION)
        if penalty is not None:
            penalty = limits.whole(penalty, "a penalty", 0, limits.MAX_PENALTY)
        found.append(Separation(*pair, distance, exact, penalty))
    return found


def _follows_range(network: Network, reach: float | None, source: str) -> bool:
    """Whether the links are just the pairs in range, so that cells can find them by position."""
    cells = network.cells
    if reach is None:
        own = pair_count((cell.area, cell.owner) for cell in cells)
        return len(network.links) == pair_count(cell.area for cell in cells) - own
    positions = [cell.position for cell in cells if cell.position is not None]
    in_range = link_by_position(positions, reach, network.geographic, source, network.areas)
    return network.links == tuple((a, b) for a, b in in_range if cells[a].owner != cells[b].owner)


def _raster(stated: Any) -> Raster | None:
    if stated is None:
        return None
    if not isinstance(stated, dict):
        raise InputError(f"the raster must have {', '.join(Raster._fields)}")
    return Raster(*(megahertz(stated.get(key), key) for key in Raster._fields))


def _air(stated: Any) -> AirModel:
    try:
        read = Scoring(**{key: value for key, value in stated.items() if key != "seed"})
        given = {key: value for key, value in vars(read).items() if value is not None}
        return AirModel(**given, seed=operator.index(stated["seed"]))
    except (AttributeError, LookupError, TypeError):
        raise InputError("the model of the air is not a run's") from None


def _with_gains(network: Network, both_ways: Any, one_way: Any) -> Network:
    gains = {(min(ab), max(ab)): gain for ab, gain in _gains(both_ways, network).items()}
    if network.has_positions or not gains.keys() >= set(network.links):
        raise InputError("with gains, every link needs one, and the cells have no positions")
    return replace(network, gains=gains, ways=_gains(one_way, network))


def _gains(stated: Any, network: Network) -> dict[tuple[int, int], float]:
    gains, index = {}, network.index
    for each in stated if isinstance(stated, list) else [stated]:
        match each:
            case [str(a), str(b), int() | float() as gain] if (
                a != b and a in index and b in index and 0 < gain < 1e100
            ):
                gains[index[a], index[b]] = float(gain)
            case _:
                raise InputError("each of the gains must be two ids, and a number above 0")
    return gains
