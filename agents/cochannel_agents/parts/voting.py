"""A vote among linked cells: which of several trial plans gains most, summed over all of them.

This is the echo algorithm with extinction (Chang 1982), on shared states. Each cell starts as the
root of a tree, with a random ticket, and joins the tree of any partner that has a higher one. Sums
of gains flow up the tree, and its root gives the verdict. A ballot is worked out afresh from the
partners' latest, so a lost or repeated message does no harm.

Nobody waits in a circle, even over one-way links: a cell waits only for its children, and for
partners in trees with lower tickets, which either join its tree or finish by themselves.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

LEAST_GAIN = 1e-6
"""A smaller gain than this may be a rounding error, and counts as none."""


class Verdict(NamedTuple):
    root: int
    trial: int | None
    """The index of the trial to take. None keeps the present plan."""


class Ballot(NamedTuple):
    root: int
    """The highest ticket that the cell has heard of."""
    parent: str | None = None
    """The partner from which it heard of it."""
    gains: tuple[float, ...] = ()
    """Each trial's gain, summed over the cell's subtree. It is empty until all there have voted."""

    def updated(
        self, cell: str, partners: Mapping[str, "Ballot"], own_gains: Sequence[float] | None
    ) -> "Ballot | None":
        """`own_gains` is None while more partners may come. Gives None if the parent has left."""
        root, parent, _ = self
        for partner, ballot in partners.items():
            if ballot.root > root:
                root, parent = ballot.root, partner
        if parent is not None and (parent not in partners or partners[parent].root < root):
            return None
        below = [each.gains for each in partners.values() if each.parent == cell]
        joined = all(each.root == root for each in partners.values())
        if own_gains is None or not joined or any(len(each) != len(own_gains) for each in below):
            return Ballot(root, parent)
        return Ballot(root, parent, tuple(map(math.fsum, zip(own_gains, *below, strict=True))))

    def verdict(self) -> Verdict | None:
        """The outcome of the vote. It is None except at the root, once all have voted."""
        if self.parent is not None or not self.gains:
            return None
        best = max(self.gains)
        return Verdict(self.root, self.gains.index(best) if best > LEAST_GAIN else None)
