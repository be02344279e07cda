"""Cases in which the trouble does not let up, so the network must serve in spite of it.

Under `turnover`, some cells keep crashing and restarting. Under `deaf`, one direction of a link
delivers nothing for ever.
"""

from collections.abc import Iterator
from random import Random

from cochannel.faults.model import Fault, Kind
from cochannel.hunting.cases import Episode, neighbours_of
from cochannel.hunting.judging import Finding
from cochannel.measure import history
from cochannel.measure.record import Record
from cochannel.networks import Network
from cochannel.setup.model import Setup
from cochannel_agents.emulation.impairments import LinkRule

STALL_ROUNDS = 300
"""Five times as long as a cell waits for a neighbour."""
TURNOVER_ROUNDS = 320
TURNOVER_CELLS, TURNOVER_LATENCY = 30, 0.2
"""A negotiation must take a while, or it is over between one crash and the next."""
MOST_RESTLESS = 6


def turnover(network: Network, round_: float, rng: Random) -> Iterator[Episode]:
    """Fewer than half of the cells come and go, from the first negotiation on."""
    count = min(MOST_RESTLESS, 2 * len(network.own) // 5)
    up, down = rng.choice([4, 8]), rng.choice([4, 10, 20, 40])
    for cell in rng.sample(network.own, count):
        time = rng.uniform(0, up / 2)
        while time < TURNOVER_ROUNDS:
            back = time + down * rng.uniform(0.5, 1.5)
            crash = Fault(round(time * round_, 3), Kind.CRASH, (cell,))
            yield Episode(crash, round(back * round_, 3))
            time = back + up * rng.uniform(0.5, 1.5)


def deaf(network: Network, round_: float, rng: Random) -> Iterator[Episode]:
    links = [(cell, other) for cell in network.own for other in neighbours_of(network, cell)]
    for sender, receiver in rng.sample(links, min(1, len(links))):
        rule = LinkRule(frozenset([sender]), frozenset([receiver]), {"loss": 1.0, "burst": 1.0})
        at = round(round_ * rng.choice([0, rng.uniform(0, 8)]), 3)
        yield Episode(Fault(at, Kind.LINK, one_way=True, link=rule))


def stall(setup: Setup, record: Record, rounds: float = STALL_ROUNDS) -> Finding | None:
    """Most of the cells that need a channel were on, and silent, for one long stretch."""
    length = rounds * setup.settings.round
    needy = {cell.id for cell in setup.network.cells if cell.demand and not cell.fixed}
    periods = history.silence(record.events, record.duration).periods
    long = [(a, b, c) for c in sorted(needy) for a, b in periods.get(c, ()) if b - a >= length]
    for start, _, _ in sorted(long):
        cells = tuple(c for since, until, c in long if since <= start <= until - length)
        if 2 * len(cells) > len(needy):
            why = f"{len(cells)} of {len(needy)} cells stayed off the air"
            end = start + length
            return Finding("stalled", f"{why} from {start:.3f} s to {end:.3f} s", end, cells)
    return None
