"""Faults and clock errors drawn from a seed."""

import random
from collections.abc import Mapping, Sequence

from cochannel.faults.model import Fault, Kind, in_order
from cochannel.networks import Network
from cochannel_agents.core.protocol import CENTRAL, draw
from cochannel_agents.emulation.impairments import Clock

MAX_SHARE = 0.2
"""Of the cells, in one crash. A partition may take up to half."""


def random_faults(
    cells: Sequence[str], count: int, window: float, seed: int, *, central: bool, broker: bool
) -> tuple[Fault, ...]:
    """`count` outages, each with its repair, all within `window` seconds.

    Starts are denser early on, where the cells negotiate. Outages of one kind may overlap; the
    first repair of a cell or of the broker then ends them all.
    """
    rng = random.Random(draw("faults", seed))
    kinds = ["crash", "partition"] + ["central"] * central + ["broker"] * broker
    faults = []
    for _ in range(count):
        start = round(window * 0.75 * rng.random() ** 3, 3)
        end = round(rng.uniform(start, window), 3)
        kind = rng.choice(kinds)
        if kind == "broker":
            faults += [Fault(start, Kind.BROKER_DOWN), Fault(end, Kind.BROKER_UP)]
            continue
        most = max(1, int(len(cells) * (MAX_SHARE if kind == "crash" else 0.5)))
        hit = (CENTRAL,) if kind == "central" else tuple(rng.sample(cells, rng.randint(1, most)))
        pair = (Kind.PARTITION, Kind.HEAL) if kind == "partition" else (Kind.CRASH, Kind.RESTART)
        faults += [Fault(start, pair[0], hit), Fault(end, pair[1], hit)]
    return in_order(faults)


def random_primaries(
    network: Network, channels: Sequence[int], count: int, window: float, seed: int
) -> tuple[Fault, ...]:
    """`count` primary users that come and go within `window` seconds.

    Half of them are everywhere, and the others at one cell and its neighbours.
    """
    rng = random.Random(draw("primaries", seed))
    faults = []
    for _ in range(count):
        start, end = sorted(round(rng.uniform(0, window), 3) for _ in range(2))
        channel, centre = rng.choice(channels), rng.randrange(len(network.cells))
        near = sorted([centre, *network.neighbours[centre]]) if rng.random() < 0.5 else []
        cells = tuple(network.ids[index] for index in near)
        faults.append(Fault(start, Kind.PRIMARY_ON, cells, channel))
        faults.append(Fault(end, Kind.PRIMARY_OFF, cells, channel))
    return in_order(faults)


def recurring_primaries(
    shares: Mapping[int, float], stay: float, end: float, seed: int
) -> tuple[Fault, ...]:
    """On each channel, one primary user that is everywhere, and is on for its share of the time.

    Its stays and its absences are exponential, and it starts as it would be found at any time.
    """
    faults = []
    for channel, share in shares.items():
        rng, time = random.Random(draw("recurring", seed, channel)), 0.0
        on = rng.random() < share
        while time < end:
            if on or time:
                faults.append(Fault(time, Kind.PRIMARY_ON if on else Kind.PRIMARY_OFF, (), channel))
            if share in (0, 1):
                break
            mean = stay if on else stay * (1 - share) / share
            time, on = round(time + max(0.001, rng.expovariate(1 / mean)), 3), not on
    return in_order(faults)


def random_clocks(cells: Sequence[str], offset: float, drift: float, seed: int) -> dict[str, Clock]:
    """Each cell's offset and drift are uniform within the given amount, either way."""

    def within(limit: float, *key: str) -> float:
        return limit * (draw("clock", seed, *key) / 2**31 - 1)

    if not (offset or drift):
        return {}
    return {
        cell: Clock(
            within(offset, "offset", cell), round(within(drift * 1e6, "drift", cell), 9) / 1e6
        )
        for cell in cells
    }
