"""Means, shares, paired differences and ratios of means, each with its 95% interval."""

import functools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Estimate(NamedTuple):
    mean: float | None = None
    margin: float | None = None
    """Half the width of the interval, before `within` cuts it."""
    low: float | None = None
    high: float | None = None

    def within(self, least: float, most: float) -> "Estimate":
        """The true value cannot lie in the part that is cut off, so no confidence is lost."""
        if self.low is None or self.high is None:
            return self
        return self._replace(low=float(max(self.low, least)), high=float(min(self.high, most)))


def mean_of(values: Sequence[float], yes_or_no: bool = False) -> Estimate:
    """With Student's interval, or Wilson's for a share. One value gives no interval."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return Estimate(*values)
    if yes_or_no:
        return _share(int(sum(values)), len(values))
    mean, error = statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values))
    margin = float(stdtrit(len(values) - 1, 0.975)) * error
    return Estimate(mean, margin, mean - margin, mean + margin)


@functools.cache
def _share(count: int, runs: int) -> Estimate:
    from scipy.stats import binomtest

    low, high = binomtest(count, runs).proportion_ci(method="wilson")
    return _between(count / runs, float(low), float(high))


def _between(mean: float, low: float, high: float) -> Estimate:
    return Estimate(mean, (high - low) / 2, low, high)


class Paired:
    """Two series on the same seeds. Their own intervals and their correlation give a joint one.

    This is the method of variance estimates recovery (MOVER; Zou and Donner, 2008). For means it
    equals the paired t interval and Fieller's, and for a difference of shares Newcombe's.
    """

    def __init__(self, values: Sequence[float], bases: Sequence[float], yes_or_no: bool) -> None:
        self._own, self._base = statistics.fmean(values), statistics.fmean(bases)
        self._own_reach = self._reach(mean_of(values, yes_or_no))
        self._base_reach = self._reach(mean_of(bases, yes_or_no))
        self._bases = bases
        own, base = [v - self._own for v in values], [b - self._base for b in bases]
        together = math.fsum(a * b for a, b in zip(own, base, strict=True))
        if yes_or_no and together > 0:  # This is Newcombe's correction for continuity.
            together = max(0.0, together - 0.5)
        apart = math.hypot(*own) * math.hypot(*base)
        self._correlation = together / apart if apart else 0.0

    def difference(self) -> Estimate:
        mean = self._own - self._base
        if len(self._bases) < 2:
            return Estimate(mean)
        return _between(mean, self._end(1, -1), self._end(1, +1))

    def ratio(self) -> Estimate:
        """Its interval holds each factor f for which that of own − f × base holds 0.

        Those have no bound if the baseline's own interval reaches 0.
        """
        from scipy.optimize import brentq

        if not self._base or len(self._bases) < 2:
            return Estimate(self._own / self._base if self._base else None)
        ratio = self._own / self._base
        if self._end(ratio, -1) == self._end(ratio, +1) and all(self._bases):
            return _between(ratio, ratio, ratio)  # Every seed has this very ratio.
        clearance = abs(self._base) - self._base_reach[-1 if self._base > 0 else +1]
        if clearance <= 1e-9 * abs(self._base):
            return Estimate(ratio)
        far = 2 * (abs(self._own) + max(self._own_reach.values())) / clearance
        low, high = sorted(float(brentq(self._end, -far, far, args=(side,))) for side in (-1, +1))
        return _between(ratio, min(low, ratio), max(high, ratio))

    def _end(self, factor: float, side: int) -> float:
        """The lower (−1) or upper (+1) end of the interval of own − factor × base."""
        a = self._own_reach[side]
        b = factor * self._base_reach[-side if factor > 0 else side]
        square = a * a + b * b - 2 * self._correlation * a * b
        spread = math.sqrt(square) if square > 1e-13 * a * a else 0.0  # Less is rounding error.
        return self._own - factor * self._base + side * spread

    @staticmethod
    def _reach(estimate: Estimate) -> dict[int, float]:
        """How far the interval reaches below (−1) and above (+1) the mean."""
        mean, _, low, high = (each or 0.0 for each in estimate)
        return {-1: mean - low, +1: high - mean}
