"""The chain of `contention`, where it is too large to solve: it is followed for many turns."""

import numpy as np

from cochannel.air.contention import ALONE_MBPS, RHO, THRESHOLDS, Contenders, Turns
from cochannel.air.gains import Floats, Indices
from cochannel.compiling import MODULUS, MULTIPLIER, compiled

_WORK = 150_000
"""Signals added or taken away, for each radio. So the time grows only with their number."""
_FEWEST_STEPS, _MOST_STEPS = 100, 4_000
_MOSTLY_FREE = 0.4


def sampled(group: Contenders) -> Turns:
    """The random numbers are always the same, so the same radios always get the same answer."""
    count, order = len(group.signals), np.argsort(group.senders, kind="stable")
    starts = np.searchsorted(group.senders[order], np.arange(count + 1))
    steps = count * int(np.clip(_WORK / (1 + len(order) / count), _FEWEST_STEPS, _MOST_STEPS))
    pairs = group.receivers[order], group.sensed[order], group.interference[order]
    # The most interference that each radio can bear at each rate, from the fastest down.
    bearable = group.signals[:, None] / THRESHOLDS[::-1] - group.noise
    rates = ALONE_MBPS[::-1].copy()
    sending, free, busy, carried, heard = _follow(
        steps, starts, *pairs, group.carrier, bearable, rates
    )
    # A radio sends for RHO times as long as it is free to count down. In a crowd that is the
    # steadier figure, since it is free far more often than it is the one to start.
    busy = np.where(busy < _MOSTLY_FREE, busy, 1 - (1 + RHO) * free)
    sending = np.maximum(sending, np.finfo(float).tiny)
    return Turns(busy, carried / sending, heard / sending)


@compiled
def _follow(
    steps: int,
    starts: Indices,
    receivers: Indices,
    sensed: Floats,
    interference: Floats,
    carrier: float,
    bearable: Floats,
    rates: Floats,
) -> Floats:
    """For each radio, means over time: whether it sends, is free or defers; and while it sends,
    its rate and its interference. Each step lasts its expected time, in turns."""
    count = len(bearable)
    sums, since = np.zeros((5, count)), np.zeros(count)
    on, at_cell, at_client = np.zeros(count, np.bool_), np.zeros(count), np.zeros(count)
    now, sending, free, random = 0.0, 0, count, 1

    def book(radio: int, now: float) -> None:
        time, since[radio] = now - since[radio], now
        if on[radio]:
            rate = 0
            while rate < bearable.shape[1] and at_client[radio] > bearable[radio, rate]:
                rate += 1
            sums[0, radio] += time
            sums[3, radio] += time * rates[rate]
            sums[4, radio] += time * max(at_client[radio], 0.0)
        else:
            sums[1 if at_cell[radio] < carrier else 2, radio] += time

    for _ in range(steps):
        now += 1 / (sending + RHO * free)
        random = random * MULTIPLIER % MODULUS
        ends = random / MODULUS * (sending + RHO * free) < sending
        while True:  # Draw radios until one can do that.
            random = random * MULTIPLIER % MODULUS
            radio = random * count // MODULUS
            if on[radio] if ends else not on[radio] and at_cell[radio] < carrier:
                break
        book(radio, now)
        sign = -1 if ends else 1
        on[radio] = not ends
        sending += sign
        free -= sign * (at_cell[radio] < carrier)
        for pair in range(starts[radio], starts[radio + 1]):
            other = receivers[pair]
            before = at_cell[other]
            after = before + sign * sensed[pair]
            crosses = (before < carrier) != (after < carrier)
            if on[other] or crosses:
                book(other, now)
                free -= sign * (not on[other])
            at_cell[other] = after
            at_client[other] += sign * interference[pair]
    for radio in range(count):
        book(radio, now)
    return sums / now
