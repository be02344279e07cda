"""The spectrum broker: the central agent's side of `lease` (Subramanian et al. 2007).

At the end of each window it plans a share for every station. It answers requests at once, with as
much of the share as is safe. Safety does not depend on the plan, but on two rules in `_answer`:

- A channel is granted only if no rival has a grant of it that may still run. A grant ends when
  the station says that it has moved on, or when its term has passed on any clock within the drift.
- A grant is in the ledger before it is sent.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from cochannel.central import ledger
from cochannel.central.ledger import Account, Ledger
from cochannel.central.tenants import Grant, Tenant, Tenants
from cochannel.networks import Assignment, Cell, Network
from cochannel.networks.providers import PAPER_BAND, refusal
from cochannel.solvers.brokering.market import Market
from cochannel.solvers.brokering.repair import allocate
from cochannel.solvers.budget import Budget
from cochannel_agents.core.protocol import Fact, Protocol, Traits
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.lease import Lease, Refusal, Release, Request, Station

NUMBERS_PER_EPOCH = 2**40
MAX_NUMBER = 2**62


class Terms(NamedTuple):
    window: float
    term: float
    drift: float
    """No clock gains or loses more than this many seconds in a second."""
    sticky: bool
    weights: Mapping[str, float]
    range: float | None
    geographic: bool

    @property
    def hold(self) -> float:
        """A term on the slowest clock, as the fastest clock measures it."""
        return self.term * (1 + self.drift) / (1 - self.drift)


def plan_window(
    network: Network, band: Sequence[int], previous: list[tuple[int, ...]] | None, work: float
) -> Assignment:
    market = Market.of(network, band)
    held = allocate(market, None if previous is None else market.masks(previous), Budget(work)).held
    return dict(zip(network.ids, market.plan(held), strict=True))


class SpectrumBroker(Protocol, traits=Traits(steady_clock=True)):
    messages = Station.messages
    Parameters = Station.Parameters
    durable = True
    brief: Terms

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._band = settings.channels or PAPER_BAND
        self._epoch = self._number = 0
        self._longest_hold = 0.0
        self._written: dict[str, set[tuple[int, int]]] = {}
        """By station: the pairs of a life and a channel that are in the ledger."""
        self._owed: dict[str, None] = {}
        self._waiting: dict[str, None] = {}
        """The stations whose latest lease is not their share."""
        self._answer_due = False
        self._next_window = 0.0
        self._problem: Network | None = None
        self._solving = False

    def on_recall(self, stored: bytes | None) -> None:
        before = Ledger(0, 0.0, ()) if stored is None else ledger.decode(stored)
        self._tenants = Tenants(self.brief.range, self.brief.geographic)
        self._epoch = before.epoch + 1
        self._number = self._epoch * NUMBERS_PER_EPOCH
        self._longest_hold = max(before.hold, self.brief.hold)
        until = self.now + self._longest_hold
        for station, registration, life, demand, granted, leases in before.accounts:
            tenant = self._tenants.admit(Tenant(station, registration, life, self.now))
            tenant.demand, tenant.share, tenant.offered = demand, granted, (granted, False)
            tenant.refusal = refusal(*demand, len(self._band))
            tenant.grants = [Grant(of, self._number, channels, until) for of, channels in leases]

    def on_start(self) -> None:
        self._write()
        self._next_window = self.now + self.brief.window
        self.set_timer("window", self._next_window)

    def on_message(self, packet: Packet, signal: float) -> None:
        message, tenant = packet.message, self._tenants.get(packet.sender)
        if isinstance(message, Request):
            new = Tenant(packet.sender, message.registration, packet.life, self.now)
            tenant = tenant or self._tenants.admit(new)
            # A station that has moved waits until it is forgotten at its old place.
            moved = message.registration != tenant.registration
            if not moved and (packet.life, packet.seq) > (tenant.life, tenant.request):
                tenant.life, tenant.request, tenant.heard_at = packet.life, packet.seq, self.now
                self._take_demand(tenant, (message.minimum, message.maximum))
                self._owed[tenant.id] = None
        if tenant is not None and isinstance(message, Request | Release):
            if self._number < message.lease < MAX_NUMBER:  # A broker with another ledger gave it.
                self._epoch, self._number = message.lease // NUMBERS_PER_EPOCH, message.lease
            tenant.release(packet.life, message.lease)
            if not self._answer_due:  # One write then serves all who ask at about this time.
                self._answer_due = True
                self.set_timer(
                    "answer", self.now + min(self.settings.round, self.brief.window) / 10
                )

    def on_timer(self, name: str) -> None:
        if name == "window":
            missed = (self.now - self._next_window) // self.brief.window
            self._next_window += self.brief.window * (1 + max(0, missed))
            self.set_timer("window", self._next_window)
            self._close_window()
        else:
            self._answer_due = False
        self._answer()

    def on_result(self, result: Any) -> None:
        assert self._problem is not None
        self._solving = False
        for cell in self._problem.cells:
            tenant = self._tenants.get(cell.id)
            if tenant and _wants_channels(tenant):
                tenant.share, tenant.planned_for = tuple(result[cell.id]), (cell.demand, cell.most)
                self._waiting[cell.id] = None
        self._answer()

    def _take_demand(self, tenant: Tenant, demand: tuple[int, int]) -> None:
        if demand != tenant.demand:
            tenant.demand, tenant.refusal = demand, refusal(*demand, len(self._band))
            if tenant.refusal:
                self.note(Fact.REFUSED, (tenant.id, tenant.refusal))
            if not _wants_channels(tenant):
                tenant.share, tenant.planned_for = (), None

    def _close_window(self) -> None:
        for tenant in list(self._tenants.values()):
            if self.now > tenant.heard_at + self.brief.hold and not tenant.occupied(self.now):
                self._tenants.forget(tenant)
        if self._solving:
            return  # These requests join the next window's.
        problem = self._pose()
        self.note(Fact.WINDOW, len(problem.cells))
        tenants = [self._tenants[cell] for cell in problem.ids]
        if problem != self._problem or any(each.planned_for != each.demand for each in tenants):
            self._problem, self._solving = problem, True
            previous = [tenant.share for tenant in tenants] if self.brief.sticky else None
            work = min(self.settings.time_limit, self.brief.window / 2)
            self.compute(partial(plan_window, problem, self._band, previous, work))

    def _pose(self) -> Network:
        """The window's requests. What quiet stations hold is out of their rivals' reach."""
        since = self.now - self.parameters.quiet * self.brief.window
        heard = {t.id: t for t in self._tenants.values() if t.request and t.heard_at >= since}
        index = {
            cell: i for i, cell in enumerate(sorted(c for c in heard if _wants_channels(heard[c])))
        }
        cells, links = [], []
        for cell, i in index.items():
            tenant, barred = heard[cell], set[int]()
            for rival in tenant.rivals.values():
                if rival.id not in heard:
                    barred.update(rival.share, rival.occupied(self.now))
                elif index.get(rival.id, -1) > i:
                    links.append((i, index[rival.id]))
            allowed = tuple(c for c in self._band if c not in barred) if barred else None
            (provider, group, *_), (low, high) = tenant.registration, tenant.demand or (0, 0)
            cells.append(
                Cell(cell, None, low, 1, allowed, provider=provider, max_demand=high, group=group)
            )
        return Network(tuple(cells), tuple(sorted(links)), weights=self.brief.weights)

    def _answer(self) -> None:
        due, self._waiting = self._owed | self._waiting, {}
        answers: list[tuple[str, Lease | Refusal]] = []
        unwritten = False
        for tenant in (self._tenants[cell] for cell in due if cell in self._tenants):
            channels = self._safe_part(tenant)
            if channels != tenant.share:
                self._waiting[tenant.id] = None
            unplanned = _wants_channels(tenant) and tenant.planned_for != tenant.demand
            offer = channels, unplanned or channels != tenant.share
            if tenant.id in self._owed or offer != tenant.offered:
                written = self._written.get(tenant.id, set())
                unwritten |= not written.issuperset((tenant.life, c) for c in channels)
                unwritten |= channels != tenant.offered[0]
                answers.append((tenant.id, self._grant(tenant, *offer)))
        self._owed = {}
        if unwritten:
            self._write()
        for cell, answer in answers:
            self.send(cell, answer)

    def _safe_part(self, tenant: Tenant) -> tuple[int, ...]:
        """No rival can have been granted what the station occupies already."""
        new = set(tenant.share) - tenant.occupied(self.now)
        barred = set[int]()
        for rival in tenant.rivals.values() if new else ():
            barred |= new & rival.occupied(self.now)
        return tuple(channel for channel in tenant.share if channel not in barred)

    def _grant(self, tenant: Tenant, channels: tuple[int, ...], pending: bool) -> Lease | Refusal:
        self._number += 1
        life, request, number = tenant.life, tenant.request, self._number
        tenant.offered = channels, pending
        tenant.add(Grant(life, number, channels, tenant.heard_at + self.brief.hold), self.now)
        if tenant.refusal:
            return Refusal(life, request, number, tenant.refusal)
        return Lease(life, request, number, self.brief.term, channels, pending)

    def _write(self) -> None:
        accounts = []
        self._written = {}
        for t in self._tenants.values():
            leases = tuple((g.life, g.channels) for g in t.grants if g.until > self.now)
            if leases and t.demand:
                granted = t.offered[0]
                accounts.append(Account(t.id, t.registration, t.life, t.demand, granted, leases))
                self._written[t.id] = {(life, c) for life, channels in leases for c in channels}
        self.store(ledger.encode(Ledger(self._epoch, self._longest_hold, tuple(accounts))))


def _wants_channels(tenant: Tenant) -> bool:
    return tenant.refusal is None and tenant.demand != (0, 0)
