"""The problem model that every reader, solver and runner shares."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from cochannel.inputs.features import (
    ALLOWED,
    CONTRARY,
    DEMANDS,
    EXACT,
    GROUPS,
    PENALTIES,
    SEPARATIONS,
)
from cochannel.networks.air_model import UNHEARD, AirModel
from cochannel.networks.wifi.path_loss import PathLoss
from cochannel_agents.core.geometry import Position, distance, path_gain
from cochannel_agents.core.spectrum import Spectrum, is_turned

Assignment: TypeAlias = dict[str, list[int]]
"""Each cell's channels, by cell id. An empty list is a silent cell."""

SITE_PENALTY = 10


class Preference(NamedTuple):
    """A channel that a cell should keep, and the penalty if it does not."""

    channel: int
    penalty: int


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell, an access point, or one direction of a fixed link."""

    id: str
    position: Position | None = None
    demand: int = 1
    """How many channels it needs."""
    separation: int = 1
    """Its own channels are at least this far apart."""
    allowed: tuple[int, ...] | None = None
    """The channels that it may use, in ascending order. None is all of the band."""
    preference: Preference | None = None
    receiver: Position | None = None
    """The far end of a fixed link, whose transmitter is at `position`."""
    provider: str | None = None
    """Either every cell has one or none has. Cells of one provider are never linked."""
    max_demand: int | None = None
    """How many channels it can use. None is its `demand`."""
    group: str | None = None
    """The cells of a soft-handoff group must have a channel in common."""
    area: str | None = None
    """Either every cell has one or none has. There is no link and no gain between areas."""
    floor: int | None = None
    """Either every cell has one or none has."""
    channel: int | None = None
    """The one that it is on today."""
    fixed: bool = False
    """It keeps that channel, and runs no protocol."""
    width: int | None = None
    """In MHz, of an AP that has no channel today. None is the width of the network's spectrum."""
    power: float | None = None
    """In dBm. None is the network's."""
    client: Position | None = None
    """Where its throughput is received. None is beside it, at the network's client distance."""
    protocol: str | None = None
    """The one that it runs. None is the run's own, or one that `--mix` draws."""

    @property
    def most(self) -> int:
        return self.demand if self.max_demand is None else self.max_demand

    @property
    def owner(self) -> str:
        """Without providers, each cell is its own."""
        return self.id if self.provider is None else self.provider


class Device(NamedTuple):
    """How an AP's own tools know its radio."""

    interface: str
    phy: int | None
    standard: str | None
    """The newest that it uses, such as VHT."""


class Separation(NamedTuple):
    """Each channel of cell `a` is at least, or exactly, `distance` from each of cell `b`."""

    a: int
    b: int
    distance: int = 1
    exact: bool = False
    penalty: int | None = None
    """What breaking it costs under the objective `interference`. None: it may never be broken."""


class Raster(NamedTuple):
    """Where the channels lie. Channel 1 starts at `start_mhz`, and channels may overlap."""

    start_mhz: float
    step_mhz: float
    bandwidth_mhz: float

    def centre_mhz(self, channel: int) -> float:
        return round(self.start_mhz + self.bandwidth_mhz / 2 + (channel - 1) * self.step_mhz, 6)

    def range_mhz(self, span: int) -> float:
        """From the lower edge of the lowest channel to the upper edge of the highest."""
        return round((span - 1) * self.step_mhz + self.bandwidth_mhz, 6) if span else 0.0

    def span_within(self, range_mhz: float) -> int:
        return int((range_mhz - self.bandwidth_mhz) / self.step_mhz + 1e-9 + 1)


def area_numbers(names: Iterable[str | None]) -> tuple[int, ...] | None:
    """From 0, in order of first appearance. None if there are no areas."""
    seen: dict[str, int] = {}
    return tuple(seen.setdefault(name, len(seen)) for name in names if name is not None) or None


@dataclass(frozen=True)
class Network:
    """Cells, and the links between those that interfere on a shared channel.

    Either every cell has a position or none has. With positions, the links are the pairs within
    `range`, or all pairs if it is None, unless they are `listed`. Pairs of one provider, and
    of different areas, are left out, as are those that floors make weaker than at that range.
    """

    cells: tuple[Cell, ...] = field(repr=False)
    links: tuple[tuple[int, int], ...] = field(repr=False)
    """Sorted pairs of indices into `cells`, the lower index first, each pair once."""
    name: str = ""
    range: float | None = None
    geographic: bool = False
    separations: tuple[Separation, ...] = field(default=(), repr=False)
    """Each is on one of `links`. A link may have several; with none, its channels must differ."""
    listed: bool = False
    """The links do not follow from the positions and the range."""
    raster: Raster | None = None
    site_penalty: int = SITE_PENALTY
    """The cost of a channel shared by linked cells at one position. Elsewhere it is 1."""
    weights: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The providers' claims to contested channels. The default is 1."""
    demand: int | None = field(default=None, compare=False)
    """The demand that replaced every cell's own, if one did."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """How the source was understood, such as the columns that were used."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What was odd in the source, such as skipped rows."""
    gains: Mapping[tuple[int, int], float] = field(default_factory=dict, hash=False, repr=False)
    """Measured path gains, the same both ways, by pairs as in `links`. Every link then has one,
    pairs too faint to be linked may, and the cells have no positions."""
    ways: Mapping[tuple[int, int], float] = field(default_factory=dict, hash=False, repr=False)
    """If each direction keeps its own gain: those that were heard, by sender and receiver."""
    min_signal: float | None = field(default=None, compare=False)
    """The dBm that a measured pair had to reach to be linked, if any."""
    columns: Mapping[str, str] | None = field(default=None, compare=False)
    """Those that the user named, if any."""
    spectrum: Spectrum | None = None
    """Where the channels are Wi-Fi's."""
    path_loss: PathLoss | None = field(default=None, repr=False)
    """None is `path_gain`, on one floor."""
    radio_options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Those of the groups `WiFi` and `Scoring` that it was read with, and any sheet and unit."""
    air: AirModel = field(default_factory=AirModel, repr=False)
    devices: Mapping[str, Device] = field(default_factory=dict, compare=False, repr=False)
    """By id, if it was read from scans."""

    def conflict(self, a: int, b: int) -> bool:
        """Whether linked cells on these two channels are in conflict."""
        return self.spectrum.conflict(a, b) if self.spectrum else a == b

    def gain(self, a: int, b: int) -> float:
        """What cell `a` hears of a linked cell `b`."""
        gain = self._mean_gain(a, b)
        return gain * self.air.shadow(self.ids[a], self.ids[b]) if self.air.shadowing else gain

    def _mean_gain(self, a: int, b: int) -> float:
        one, other = self.cells[a], self.cells[b]
        if self.gains:
            return self.gains_of[a][b]
        if one.position is None or other.position is None:
            return 1.0
        apart = distance(one.position, other.position, self.geographic)
        if self.path_loss is None:
            return path_gain(apart)
        return self.path_loss.gain(apart, abs((one.floor or 0) - (other.floor or 0)))

    def without(self, gone: Collection[str]) -> "Network":
        kept = [i for i, cell in enumerate(self.ids) if cell not in gone]
        new = {old: i for i, old in enumerate(kept)}
        return replace(
            self,
            cells=tuple(self.cells[i] for i in kept),
            links=tuple((new[a], new[b]) for a, b in self.links if a in new and b in new),
            separations=tuple(
                each._replace(a=new[each.a], b=new[each.b])
                for each in self.separations
                if each.a in new and each.b in new
            ),
            gains={(new[a], new[b]): g for (a, b), g in self.gains.items() if {a, b} <= new.keys()},
            ways={(new[a], new[b]): g for (a, b), g in self.ways.items() if {a, b} <= new.keys()},
        )

    @property
    def has_positions(self) -> bool:
        return bool(self.cells) and self.cells[0].position is not None

    @property
    def is_measured(self) -> bool:
        """Whether it has measured signals, or is of scans that found none."""
        return bool(self.gains) or self.air.directed

    @property
    def has_providers(self) -> bool:
        return bool(self.cells) and self.cells[0].provider is not None

    @cached_property
    def has_present(self) -> bool:
        """Whether its source tells the channels of today, even if only that there are none."""
        named = bool((self.columns or {}).get("channel"))
        return named or any(cell.channel is not None for cell in self.cells)

    @cached_property
    def wifi(self) -> bool:
        """Whether it has a Wi-Fi band or a present plan."""
        return self.spectrum is not None or self.has_present

    @cached_property
    def has_usual_radios(self) -> bool:
        """Whether power, noise, clients and gains are all as they are by default."""
        own = any(cell.power is not None or cell.client for cell in self.cells)
        return not own and self.air == AirModel(self.air.throughput)

    @property
    def has_air_model(self) -> bool:
        """Whether the user has said anything of the air, and so wants throughput to be scored."""
        return self.air.throughput is not None or not self.has_usual_radios

    @cached_property
    def fixed(self) -> frozenset[str]:
        return frozenset(cell.id for cell in self.cells if cell.fixed)

    @cached_property
    def own(self) -> tuple[str, ...]:
        """The cells whose channels and throughput count: those not fixed, unless all are."""
        return tuple(cell for cell in self.ids if cell not in self.fixed) or self.ids

    @cached_property
    def widths(self) -> dict[str, int]:
        """On a Wi-Fi band, the MHz of each AP that is not fixed."""
        spectrum = self.spectrum
        return {
            cell.id: cell.width or spectrum.width_of(cell.channel or 0)
            for cell in self.cells
            if spectrum and not cell.fixed
        }

    @cached_property
    def has_two_blocks(self) -> bool:
        """Whether a primary and a width may not be enough to tell where one of its APs is."""
        turned = self.spectrum and any(is_turned(cell.channel or 0) for cell in self.cells)
        return bool(turned) or 320 in self.widths.values()

    @cached_property
    def floors(self) -> tuple[int, ...]:
        return tuple(cell.floor for cell in self.cells if cell.floor is not None)

    @cached_property
    def areas(self) -> tuple[int, ...] | None:
        """For each cell, a number that stands for its area."""
        return area_numbers(cell.area for cell in self.cells)

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The members of each soft-handoff group."""
        found: dict[str, list[int]] = {}
        for i, cell in enumerate(self.cells):
            if cell.group is not None:
                found.setdefault(cell.group, []).append(i)
        return found

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(cell.id for cell in self.cells)

    @cached_property
    def index(self) -> dict[str, int]:
        return {cell: i for i, cell in enumerate(self.ids)}

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """For each cell, the indices of the cells linked to it, in ascending order."""
        found: list[list[int]] = [[] for _ in self.cells]
        for a, b in self.links:
            found[a].append(b)
            found[b].append(a)
        return tuple(map(tuple, found))

    @cached_property
    def gains_of(self) -> tuple[dict[int, float], ...]:
        """For each cell, the measured gains from other cells, by their indices."""
        found: list[dict[int, float]] = [{} for _ in self.cells]
        for (a, b), gain in self.gains.items():
            found[a][b] = self.ways.get((b, a), UNHEARD) if self.air.directed else gain
            found[b][a] = self.ways.get((a, b), UNHEARD) if self.air.directed else gain
        return tuple(found)

    @cached_property
    def constraints(self) -> tuple[Separation, ...]:
        """`separations`, with a separation of 1 for each link that has none."""
        stated = {each[:2] for each in self.separations}
        return self.separations + tuple(Separation(*ab) for ab in self.links if ab not in stated)

    @cached_property
    def constraints_of(self) -> tuple[tuple[Separation, ...], ...]:
        """For each cell, its constraints, turned so that it is their `a`."""
        found: list[list[Separation]] = [[] for _ in self.cells]
        for each in self.constraints:
            found[each.a].append(each)
            found[each.b].append(Separation(each.b, each.a, *each[2:]))
        return tuple(map(tuple, found))

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The kinds of constraint that it has beyond plain colouring."""
        cells, pairs = self.cells, self.separations
        present = {
            DEMANDS: any(cell.demand != 1 for cell in cells),
            SEPARATIONS: any(cell.demand > 1 and cell.separation > 1 for cell in cells)
            or any(each.distance != 1 and not each.exact for each in pairs),
            ALLOWED: any(cell.allowed is not None for cell in cells),
            EXACT: any(each.exact for each in pairs),
            PENALTIES: any(cell.preference for cell in cells)
            or any(each.penalty is not None for each in pairs),
            GROUPS: bool(self.groups),
            CONTRARY: any(cell.demand > cell.most for cell in cells),
        }
        return tuple(feature for feature, there in present.items() if there)
