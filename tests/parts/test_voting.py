"""The vote adds up every cell's gains once, in whatever order ballots are heard."""

import random

import pytest

from cochannel_agents.parts.voting import Ballot, Verdict


@pytest.mark.parametrize("seed", range(30))
def test_the_highest_ticket_alone_gives_the_verdict_on_the_whole_sum(seed):
    rng, cells = random.Random(seed), "abcdefgh"
    links = {(cell, rng.choice(cells[:i])) for i, cell in enumerate(cells) if i}
    links |= {tuple(rng.sample(cells, 2)) for _ in range(5)}
    links = sorted(links | {(b, a) for a, b in links})
    gains = {cell: (rng.randint(-3, 3), rng.randint(-3, 3)) for cell in cells}
    ballots = dict(zip(cells, map(Ballot, rng.sample(range(100), len(cells))), strict=True))
    heard = {cell: {b: ballots[b] for a, b in links if a == cell} for cell in cells}
    highest, verdicts = max(ballots.values()).root, set()
    for cell, other in rng.choices(links, k=1000):
        heard[cell][other] = ballots[other]
        ballots[cell] = ballots[cell].updated(cell, heard[cell], gains[cell])
        verdicts.add(ballots[cell].verdict())
    sums = [sum(each) for each in zip(*gains.values(), strict=True)]
    assert verdicts == {None, Verdict(highest, sums.index(max(sums)) if max(sums) > 0 else None)}


def test_a_cell_whose_parent_has_left_drops_out():
    assert Ballot(9, "b").updated("a", {"c": Ballot(9, "a")}, [1.0]) is None


def test_there_is_no_verdict_while_more_partners_may_come():
    assert Ballot(9).updated("a", {}, None).verdict() is None
    assert Ballot(9).updated("a", {}, [1.0]).verdict() == Verdict(9, 0)
