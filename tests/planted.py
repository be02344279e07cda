"""Copies of our protocols, each with a bug that could well have been written."""

import contextlib
from typing import NamedTuple
from unittest import mock

from cochannel.central.spectrum_broker import SpectrumBroker
from cochannel.setup.protocols import TABLE
from cochannel_agents.core.protocol import Traits, Tune
from cochannel_agents.protocols.central import Central
from cochannel_agents.protocols.ch import Ch
from cochannel_agents.protocols.dlf import Dlf
from cochannel_agents.protocols.drh.cell import Drh
from cochannel_agents.protocols.lease import Station

CELLS = "random:cells=10,range=0.5"
STATIONS = f"{CELLS},providers=3,demand=0-2,max_demand=2-6"


class TakesSilenceForDeath(Dlf):
    def _may_take(self, *_):
        return True


class FallsQuiet(Dlf):
    """Saves the beacons of a cell that has its channel, so two that were apart never meet."""

    def send(self, to, message, *, repeat=False):
        if not (repeat and message.kind == "beacon" and self.neighbours.own_state.rank is None):
            super().send(to, message, repeat=repeat)


class MissesTheReconnection(Dlf):
    def on_link(self, up):
        if self.neighbours.discovered or not up:
            super().on_link(up)


class SwitchesUnasked(Drh):
    def _allows(self, *_):
        return True


class WaitsForTheWave(Drh):
    """No cell transmits until the whole network has agreed on a plan."""

    def _is_impatient(self):
        return False


class TrustsWhatItHears(Drh):
    """Whenever a lost neighbour is heard, it leaves its slot and asks that neighbour again."""

    def _step(self):
        self._retransmission.two_way = False
        self._forgiven.clear()
        super()._step()


class HopsWithNoExpiry(Ch):
    """Its radio is not programmed to stop, so a frozen cell stays where it is."""

    def __init__(self, *args):
        super().__init__(*args)
        programme_hop = self.hopping._programme_hop

        def with_no_end(slot):
            programme_hop(slot)
            self.effects = [Tune(*e[:2]) if type(e) is Tune else e for e in self.effects]

        self.hopping._programme_hop = with_no_end


class ReportsOnce(Central):
    """It does not ask again for a grant that was lost."""

    def __init__(self, *args):
        super().__init__(*args)
        self._retry_timer.callback = lambda: None


class CountsByTheTimeOfDay(Station, traits=Traits(steady_clock=False)):
    pass


class ForgetsItsLedger(SpectrumBroker):
    def on_recall(self, stored):
        super().on_recall(None)


class Bug(NamedTuple):
    protocol: str
    copy: type
    kinds: str
    """The faults that bring it out. With only these, a test finds it sooner."""
    set: str | None = None

    @property
    def network(self):
        return STATIONS if self.protocol == "lease" else CELLS

    @contextlib.contextmanager
    def planted(self):
        """In this process."""
        entry = TABLE[self.protocol]
        if issubclass(self.copy, SpectrumBroker):
            patch = mock.patch("cochannel.central.spectrum_broker.SpectrumBroker", self.copy)
        else:
            copied = entry._replace(plain=entry.plain._replace(cell=self.copy))
            patch = mock.patch.dict(TABLE, {self.protocol: copied})
        with patch:
            yield


BUGS = [
    Bug("dlf", TakesSilenceForDeath, "partition", "heal=false"),
    Bug("dlf", FallsQuiet, "partition"),
    Bug("dlf", MissesTheReconnection, "broker"),
    Bug("drh", SwitchesUnasked, "loss,reorder,join"),
    Bug("drh", WaitsForTheWave, "turnover,latency"),
    Bug("drh", TrustsWhatItHears, "deaf"),
    Bug("ch", HopsWithNoExpiry, "pause"),
    Bug("central", ReportsOnce, "partition"),
    Bug("lease", CountsByTheTimeOfDay, "clock,partition"),
    Bug("lease", ForgetsItsLedger, "central,partition"),
]
