"""Each part in one cell, `a`, which is fed its neighbours' messages by hand."""

import heapq
import itertools
from collections import Counter

import pytest

from cochannel_agents.core.messages import (
    Ack,
    Announce,
    AskForSpare,
    AskToMove,
    Beacon,
    Hello,
    Nack,
    Ready,
    Reply,
    Spare,
)
from cochannel_agents.core.protocol import Protocol, Send, SetTimer, Tune, wiring_of
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.healing import HealingParameters
from cochannel_agents.parts.hop_slots import lay_out
from cochannel_agents.parts.hopping import Hopping
from cochannel_agents.parts.neighbours import Neighbours
from cochannel_agents.parts.turns import Rank
from cochannel_agents.protocols.dlf import Choice, Dlf


class Holder(Protocol):
    """Holds only the neighbour table, whose state is a number."""

    Parameters = HealingParameters
    fast = False

    def on_start(self):
        self.news = []
        self.neighbours = Neighbours(
            self, lambda: 0, lambda n, *_: self.news.append(n.state), fast_retransmit=self.fast
        )
        self.on_message = self.neighbours.on_message
        self.neighbours.on_start()


class FastHolder(Holder):
    fast = True


class Rig:
    def __init__(self, protocol):
        self.cell = protocol("a", 0, Settings())
        self.sent, self.tunes, self.off_air_since = [], [], {}
        self._timers, self._due, self._order, self._seqs = {}, [], itertools.count(), Counter()
        wiring_of(self.cell).air = self
        self.cell.on_start()

    def quiet_for(self, cell):
        return self.cell.now - self.off_air_since.get(cell, self.cell.now)

    def channels_of(self, cell):
        return ()

    def hear(self, sender, message, seq=None):
        self._seqs[sender] = seq or self._seqs[sender] + 1
        self.cell.on_message(Packet(sender, 0, self._seqs[sender], None, message), 1.0)

    def wait(self, seconds):
        """Gives what the cell sent meanwhile, and since the last wait."""
        end = self.cell.now + seconds
        while self._take_effects() and self._due[0][0] <= end:
            self.cell.now, _, effect = heapq.heappop(self._due)
            if self._timers[effect.timer] is effect:
                effect.timer.callback()
        self.cell.now = end
        sent, self.sent = self.sent, []
        return sent

    def _take_effects(self):
        for effect in self.cell.effects:
            if type(effect) is SetTimer:
                self._timers[effect.timer] = effect
                if effect.at is not None:
                    heapq.heappush(self._due, (effect.at, next(self._order), effect))
            elif type(effect) is Send:
                self.sent.append(effect.message)
            elif type(effect) is Tune:
                self.tunes.append(effect)
        self.cell.effects.clear()
        return self._due


def acquainted(protocol=Holder):
    rig = Rig(protocol)
    rig.hear("b", Hello(0, 0))
    rig.wait(0.6)
    assert rig.cell.neighbours.discovered
    return rig


def test_discovery_goes_on_until_a_round_finds_nobody_new():
    rig = Rig(Holder)
    for cell in "bcd":
        rig.hear(cell, Hello(0, 0))
        rig.wait(0.25)
    assert not rig.cell.neighbours.discovered
    rig.wait(0.25)
    assert rig.cell.neighbours.discovered
    assert [n.id for n in rig.cell.neighbours] == ["b", "c", "d"]


def test_an_overtaken_message_does_not_bring_an_old_state_back():
    rig = acquainted()
    rig.hear("b", Announce(0, 8), seq=3)
    rig.hear("b", Announce(0, 7), seq=2)
    assert rig.cell.news == [0, 8]


def test_a_nack_is_answered_only_if_the_state_has_changed_since():
    rig = acquainted()
    rig.cell.neighbours.announce(5)
    rig.wait(0)
    for seen, answers in ((rig.cell.sent, 0), (rig.cell.sent - 1, 1)):
        rig.hear("b", Beacon(0, 0, (), (Nack("a", seen),)))
        assert sum(isinstance(each, Reply) for each in rig.wait(0.06)) == answers


def test_beacons_grow_rare_and_stay_frequent_while_the_cell_waits():
    idle, waiting = acquainted(), acquainted()
    waiting.cell.neighbours.retransmission.awaits = lambda _: True
    waiting.cell.neighbours.retransmission.begin_wait()
    assert len(idle.wait(14)) <= 4
    beacons = waiting.wait(14)
    assert len(beacons) >= 9
    assert {each.nacks for each in beacons} == {(Nack("b", 0),)}
    waiting.wait(3)
    assert waiting.cell.neighbours.known["b"].lost


def test_fast_retransmit_asks_more_often_once_a_message_has_gone_missing():
    asked = {}
    for protocol in (Holder, FastHolder):
        rig = acquainted(protocol)
        rig.cell.neighbours.retransmission.awaits = lambda _: True
        rig.hear("b", Announce(0, 1), seq=5)
        asked[protocol] = len(rig.wait(1.5))
    assert asked[FastHolder] >= 3 * asked[Holder] > 0


@pytest.mark.parametrize("off_the_air", [True, False])
def test_only_a_neighbour_that_is_off_the_air_is_forgotten(off_the_air):
    rig, changes = acquainted(), []
    detector = FailureDetector(rig.cell.neighbours, changes.append)
    rig.off_air_since = {"b": rig.cell.now} if off_the_air else {}
    detector.suspect("b")
    rig.wait(detector.healing.forget_after - 1)
    assert not detector.forgotten
    rig.wait(2)
    assert list(detector.forgotten) == ["b"] * off_the_air
    rig.hear("b", Beacon(0, 0))
    assert (changes, detector.forgotten) == ([True, False] * off_the_air, {})


def test_a_turn_waits_for_the_acknowledgement_and_for_a_higher_rank():
    rig, waiting = Rig(Dlf), Choice(None, Rank(9, 0))
    rig.hear("b", Hello(0, waiting))
    rig.wait(0.6)
    rig.hear("b", Ready(0, waiting, (Ack("a", 0, 1),)))
    rig.wait(0.1)
    assert rig.tunes == []
    rig.hear("b", Announce(0, Choice(1, None)))
    assert Announce(1, Choice(2, None)) in rig.wait(0)


def test_a_cell_tells_its_spare_and_moves_there_when_asked():
    rig, on_3 = Rig(Dlf), Choice(3, None)
    rig.hear("b", Hello(0, on_3, (Ack("a", 0, 1),)))
    assert Announce(1, Choice(1, None)) in rig.wait(0.6)
    rig.hear("b", Beacon(0, on_3, recolouring=AskForSpare(("a",))))
    assert Spare(2) in [each.recolouring for each in rig.wait(0.1)]
    rig.hear("b", Beacon(0, on_3, recolouring=AskToMove(("a",))))
    rig.hear("b", Reply(0, on_3, (Ack("a", 0, 2),)))
    rig.wait(0)
    assert [tune.channels for tune in rig.tunes] == [(1,), (2,)]


def test_hopping_follows_the_table_in_the_docstring_and_never_programmes_an_endless_stay():
    for slot, channels in zip(lay_out(2, Settings(), True), ([1, 3, 2, 1], [2, 1, 3]), strict=True):
        rig = Rig(Protocol)
        Hopping(rig.cell, lambda: None).join(slot)
        rig.wait(3.5)
        assert [tune.channels[0] for tune in rig.tunes] == channels
        assert all(tune.until == tune.at + 2 for tune in rig.tunes[1:])
