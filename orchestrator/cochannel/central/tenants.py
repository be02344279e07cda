"""The stations that the spectrum broker knows: who conflicts, and what each may be using."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from cochannel_agents.core import geometry
from cochannel_agents.protocols.lease import Registration


class Grant(NamedTuple):
    life: int
    number: int
    channels: tuple[int, ...]
    until: float
    """By the spectrum broker's clock, it has surely ended then."""


@dataclass(eq=False)
class Tenant:
    id: str
    registration: Registration
    life: int
    heard_at: float
    request: int = 0
    """The sequence number of its latest request. 0 if it is known only from the ledger."""
    demand: tuple[int, int] | None = None
    refusal: str | None = None
    share: tuple[int, ...] = ()
    """What the plan gives it."""
    planned_for: tuple[int, int] | None = None
    offered: tuple[tuple[int, ...], bool] = ((), False)
    """The channels of its latest lease, and whether more was pending."""
    grants: list[Grant] = field(default_factory=list)
    """All that it may still be using, or may yet receive."""
    rivals: dict[str, "Tenant"] = field(default_factory=dict)

    def occupied(self, now: float) -> set[int]:
        return {channel for grant in self.grants if grant.until > now for channel in grant.channels}

    def add(self, new: Grant, now: float) -> None:
        """Grants that the new one covers in full need not be kept."""
        self.grants = [
            old
            for old in self.grants
            if old.until > (new.until if old.life == new.life and _within(old, new) else now)
        ]
        self.grants += [new] if new.channels else []

    def release(self, life: int, lease: int) -> None:
        """That life of the station is on this lease, and will never go back to an earlier one."""
        self.grants = [old for old in self.grants if old.life != life or old.number >= lease]


def _within(old: Grant, new: Grant) -> bool:
    return set(old.channels).issubset(new.channels)


class Tenants(dict[str, Tenant]):
    """Two are rivals if they have different providers, and are in range or one names the other."""

    def __init__(self, reach: float | None, geographic: bool) -> None:
        super().__init__()
        self._map = reach, geographic
        self._tiles: defaultdict[geometry.Tile, dict[str, None]] = defaultdict(dict)
        self._named_by: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def admit(self, tenant: Tenant) -> Tenant:
        provider, _, position, named = tenant.registration
        near = [*named, *self._named_by[tenant.id]]
        for other in named:
            self._named_by[other][tenant.id] = None
        if position is not None:
            for tile in geometry.tiles_in_reach(position, *self._map):
                near += [other for other in self._tiles[tile] if self._in_range(position, other)]
            self._tiles[geometry.home_tile(position, *self._map)][tenant.id] = None
        for rival in (self[other] for other in near if other in self):
            if provider is None or provider != rival.registration.provider:
                tenant.rivals[rival.id], rival.rivals[tenant.id] = rival, tenant
        self[tenant.id] = tenant
        return tenant

    def forget(self, tenant: Tenant) -> None:
        del self[tenant.id]
        for rival in tenant.rivals.values():
            del rival.rivals[tenant.id]
        for other in tenant.registration.rivals:
            self._named_by[other].pop(tenant.id, None)
        if (position := tenant.registration.position) is not None:
            del self._tiles[geometry.home_tile(position, *self._map)][tenant.id]

    def _in_range(self, position: geometry.Position, other: str) -> bool:
        reach, geographic = self._map
        there = self[other].registration.position
        assert there is not None
        return geometry.in_range(geometry.distance(position, there, geographic), reach)
