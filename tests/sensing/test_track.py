"""What a host makes of the reports of one radio."""

import pytest

from cochannel_agents.core.wire import MalformedError, Packet, pack
from cochannel_agents.runtime.sensing import reports
from cochannel_agents.runtime.sensing.reports import CODEC, LASTS_S, Report
from cochannel_agents.runtime.sensing.track import Track

AHEAD = 5000.0
"""The sender's clock."""


@pytest.fixture
def track():
    made = Track(0.0)
    made.signal = 1.0
    return made


def tell(track, sent, *steps, arrives=None, life=0, seq=None, lasts=LASTS_S):
    report = Report(AHEAD + sent, tuple((time - sent, on) for time, on in steps), lasts)
    packet = Packet("x", life, seq or round(sent * 1000), None, report)
    return track.take(sent if arrives is None else arrives, packet, report)


def states(track, *times):
    return [track.state(time, 0.0) for time in times]


def test_a_report_gives_the_programme_until_it_runs_out(track):
    tell(track, 1, (-3, ()), (2, (7,)), (3, ()), (4, ()))
    assert states(track, 1, 2, 5, 1 + LASTS_S) == [((), 4), ((7,), 0), ((), 2), None]


def test_quiet_counts_anew_after_a_spell_of_not_knowing(track):
    tell(track, 1, (0, ()))
    tell(track, 4, (0, ()))
    assert states(track, 5) == [((), 5)]
    tell(track, 20, (0, ()))
    assert states(track, 21) == [((), pytest.approx(1))]


def test_a_report_that_was_held_up_is_not_taken_for_fresh(track):
    tell(track, 1, (0, (1,)))
    tell(track, 2, (0, ()), arrives=30)
    assert states(track, 30) == [None]


def test_an_earlier_life_cannot_overtake_a_later(track):
    tell(track, 2, (0, (4,)), life=9)
    assert not tell(track, 1, (1, ()), arrives=3, lasts=None)
    assert states(track, 3) == [((4,), 0)]
    assert tell(track, 20, (0, (5,)), life=3)


def test_a_farewell_holds_until_there_is_a_sign_of_life(track):
    tell(track, 1, (1, ()), lasts=None)
    assert states(track, 101) == [((), 100)]
    track.listen_anew(200)
    assert states(track, 201, 201 + LASTS_S) == [None, ((), 1)]
    assert not track.outlived(0)
    assert track.outlived(1)
    assert states(track, 300) == [None]


def test_a_testimony_outdates_its_life_and_ends_where_the_next_begins(track):
    track.testify(reports.Testimony("x", 0, 5000, ((1.5, ()),), 3.0, gone=True))
    track.testify(reports.Testimony("x", -1, 9000, ((0.0, ()),), None, gone=False))
    tell(track, 1, (0, (4,)), arrives=2)
    assert states(track, 2.5, 3.5) == [((), 1), None]
    tell(track, 4, (0, (6,)), life=3000, seq=1)
    assert states(track, 4) == [((6,), 0)]


@pytest.mark.parametrize("fields", [(0.0, (), 1.0), (0.0, ((0.0, (1,)),), None), (0.0, 3, 1.0)])
def test_an_impossible_report_is_malformed(fields):
    with pytest.raises(MalformedError):
        CODEC.decode("x", pack((1, Report.code, 0, 1, None, *fields)))
