"""Annealing for the most throughput, where each AP hears only a few of the others."""

import functools
import math
from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np

from cochannel.air.gains import Gains
from cochannel.air.shannon import Receivers
from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.choices import Choices, Picks

_HOT_DB, _COLD_DB, _PRICE_DB = 7.0, 0.7, 0.05
"""Temperatures, and the price of a change, in dB of one AP's signal over its interference."""
_NATS_PER_DB = math.log(10) / 10
_STEPS = 8
"""For each AP, and for each choice that any AP has."""
_MOST_PLAIN_STEPS = 2_000
_COMPILING_SECONDS = 1.0
"""With fewer steps or less time than these, loading the compiler would cost more than it saves."""
_HEARER_SECONDS = {False: 5e-7, True: 1e-8}
"""What a step is counted as, for each AP that hears the one that it tries to move."""
_SLICE_SECONDS = 0.005


class Annealer:
    """Interference is held as a share of the signal of the AP that suffers it, with its noise."""

    def __init__(self, choices: Choices, random: Random, budget: Budget) -> None:
        gains, cells = Gains(choices.network), np.arange(len(choices.everyone))
        receivers = Receivers(gains, choices.channels)
        self._choices, self._random, self._widths = choices, random, receivers.widths
        self._overlap = np.eye(len(choices.channels))
        if receivers.overlap is not None:
            self._overlap = receivers.overlap
        self._steps = _STEPS * len(choices) * int(choices.allowed.sum())
        self._fast = self._steps > _MOST_PLAIN_STEPS and budget.left > _COMPILING_SECONDS
        signals = (gains.powers * gains.own)[choices.free]
        self._from_fixed = receivers.noise / signals[:, None]
        fixed, heard = np.setdiff1d(cells, choices.free), []
        taken_in = self._overlap[:, choices.everyone[fixed]]
        for ap, cell in enumerate(choices.free):
            row = gains.to_clients(cells[cell, None], cells)[0] * gains.powers
            row /= receivers.at_one_metre * signals[ap]
            self._from_fixed[ap] += taken_in @ row[fixed]
            own = row[choices.free]
            heard += [(sender, ap, own[sender]) for sender in np.flatnonzero(own).tolist()]
        senders, hearers, self._shares = np.array(sorted(heard), float).reshape(-1, 3).T.copy()
        self._senders, self._hearers = senders.astype(np.int64), hearers.astype(np.int64)

    def anneal(self, start: Picks, most: int, budget: Budget) -> Picks:
        """With at most so many changes. It cools faster if the budget would end first."""
        choices, suffered = self._choices, self._from_fixed.copy()
        caused = self._shares[:, None] * self._overlap.T[start[self._senders]]
        np.add.at(suffered, self._hearers, caused)
        arrays: list[Any] = [
            start.copy(),
            np.array([self._random.randrange(1, 2**31 - 1), choices.moved(start).sum(), most]),
            suffered.ravel(),
            self._widths,
            self._overlap.ravel(),
            choices.allowed.ravel(),
            choices.present,
            np.searchsorted(self._senders, np.arange(len(choices) + 1)),
            self._hearers,
            self._shares,
        ]
        steps, fast = self._steps, self._fast
        arrays = arrays if fast else [each.tolist() for each in arrays]
        loop = _compiled() if fast else _steps
        per_db = _NATS_PER_DB * float(self._widths[start].mean())
        loop(0, 0.0, 0.0, *arrays)  # The time of compiling must not count as cooling.
        seconds = _HEARER_SECONDS[fast] * (4 + len(self._hearers) / len(choices))
        size, whole, done = min(int(_SLICE_SECONDS / seconds), steps // 50) + 1, budget.left, 0
        while done < steps and budget.left > 0:
            progress = max(done / steps, 1 - budget.left / whole if whole < math.inf else 0)
            temperature = _HOT_DB * (_COLD_DB / _HOT_DB) ** progress
            loop(size, per_db * temperature, per_db * _PRICE_DB, *arrays)
            budget.spend(size * seconds)
            done += size
        # With no heat, the APs that gain nothing from their change go back.
        loop(10 * choices.allowed.size, 0.0, per_db * _PRICE_DB, *arrays)
        return np.array(arrays[0])


@functools.cache
def _compiled() -> Callable[..., None]:
    from cochannel.compiling import compiled

    return compiled(_steps)


def _steps(
    steps: int,
    temperature: float,
    price: float,
    picks: Any,
    state: Any,
    suffered: Any,
    widths: Any,
    overlap: Any,
    allowed: Any,
    present: Any,
    starts: Any,
    hearers: Any,
    shares: Any,
) -> None:
    """`state` is the seed, the changes and the most changes.

    `suffered` has what each AP would suffer on each channel. `hearers` and `shares` list who hears
    each AP, and how well, from its place in `starts` on.
    """
    seed, changes, most, count = state[0], state[1], state[2], len(widths)
    for _ in range(steps):
        seed = seed * 48271 % 2147483647
        ap, new = seed % len(picks), seed // len(picks) % count
        old, home = picks[ap], present[ap]
        more = 0 if home < 0 else int(old == home) - int(new == home)
        if new == old or not allowed[ap * count + new] or changes + more > most:
            continue
        gain = widths[new] * math.log(1 + 1 / suffered[ap * count + new]) - price * more
        gain -= widths[old] * math.log(1 + 1 / suffered[ap * count + old])
        for i in range(starts[ap], starts[ap + 1]):
            on = picks[hearers[i]]
            step = overlap[on * count + new] - overlap[on * count + old]
            if step != 0:
                before = suffered[hearers[i] * count + on]
                after = before + step * shares[i]
                gain += widths[on] * math.log((after + 1) * before / (after * (before + 1)))
        seed = seed * 48271 % 2147483647
        if not gain > temperature * math.log(seed / 2147483647):
            continue
        for on in range(count):
            step = overlap[on * count + new] - overlap[on * count + old]
            if step != 0:
                for i in range(starts[ap], starts[ap + 1]):
                    suffered[hearers[i] * count + on] += step * shares[i]
        picks[ap], changes = new, changes + more
    state[0], state[1] = seed, changes
