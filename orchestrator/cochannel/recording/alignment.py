"""From an agent's clock to the recorder's, by the round trips between them."""

import bisect

from cochannel_agents.runtime.timekeeping import Sample


class Alignment:
    """Each time is converted by the sample that bounds it most tightly, so drift is followed."""

    def __init__(self) -> None:
        self.count = 0
        self._best: list[Sample] = []
        """In order of time. Each is the tightest somewhere."""

    def add(self, sent: float, theirs: float, received: float) -> None:
        """Their clock read `theirs` at some moment between `sent` and `received` on ours."""
        self.count += 1
        sample, best = (
            Sample(theirs, (sent + received) / 2 - theirs, (received - sent) / 2),
            self._best,
        )
        if best and (theirs < best[-1].time or best[-1].error_at(theirs) <= sample.error):
            return
        while best and sample.error_at(best[-1].time) <= best[-1].error:
            best.pop()
        best.append(sample)

    def convert(self, theirs: float) -> tuple[float, float]:
        """The time on our clock, and the most by which it can be off."""
        after = bisect.bisect(self._best, theirs, key=lambda sample: sample.time)
        near = self._best[max(0, after - 1) : after + 1]
        sample = min(near, key=lambda each: each.error_at(theirs))
        return theirs + sample.offset, sample.error_at(theirs)

    def theirs(self, ours: float) -> float:
        """What their clock shows at about now."""
        return ours - self._best[-1].offset
