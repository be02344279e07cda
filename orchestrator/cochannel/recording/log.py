"""What the recorder knows of one agent in one process. Times are on that process's clock."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from cochannel.recording.alignment import Alignment
from cochannel_agents.mqtt.traffic import Snapshot, Tally, Traffic, new_traffic
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Head, Page, Profile

KEPT_COUNTS = 256
_NO_HEAD = Head(0, None, -math.inf, 0.0, 0, 0, False, 0.0, 0, None, ())


@dataclass(eq=False, slots=True)
class Log:
    cell: str
    boot: int
    profile: Profile | None = None
    """None for an agent that the run has launched."""
    marks: Mapping[str, str] = field(default_factory=dict)
    head: Head = _NO_HEAD
    """Of the latest page."""
    heard_at: float = 0.0
    """On our clock."""
    confirmed_at: float = -math.inf
    received: int = 0
    began: float | None = None
    """The time of its first fact."""
    zero: float | None = None
    """The time from which its host counts the faults."""
    covered: float = -math.inf
    """Every fact up to then is here."""
    skipped: bool = False
    """The agent had forgotten facts before they were asked for."""
    abandoned: bool = False
    """Its launcher closed it, since the agent's process or machine was lost."""
    counts_air: bool = True
    alignment: Alignment | None = None
    """None on the recorder's own clock."""
    counts: deque[tuple[float, Snapshot]] | None = None
    host_offset: float = 0.0
    """How far its host's clock is ahead of ours."""

    @property
    def stopped(self) -> bool:
        """It has said that it stops, and nothing is missing."""
        return self.head.final and self.received == self.head.total

    @property
    def aligned(self) -> bool:
        return self.alignment is None or self.alignment.count > 0

    def converted(self, time: float) -> tuple[float, float]:
        """The time on our clock, and the most by which it can be off."""
        return (time, 0.0) if self.alignment is None else self.alignment.convert(time)

    def on_our_clock(self, time: float) -> float:
        return self.converted(time)[0] if self.aligned else -math.inf

    def take(self, page: Page) -> tuple[Entry, ...]:
        """Gives the entries that are new and follow on from those before."""
        head = page.head
        carried = page.carried if head.first > self.received else ()
        if self.profile is not None and self.head.final:
            # While its connection closes, a deployed agent still answers polls, as if it ran on.
            head = head._replace(final=True)
        if head.time >= self.head.time:
            self.head, self.zero = head, page.extra.zero if page.extra else None
            if page.entries:
                self.counts_air = self.counts_air and page.extra is not None
            if self.profile is not None:
                self.counts = self.counts or deque(maxlen=KEPT_COUNTS)
                self.counts.append((head.time, head.traffic))
        if head.first > self.received:
            if not carried:
                return ()
            self.received, self.skipped = head.first, True
        fresh = page.entries[self.received - head.first :]
        self.received += len(fresh)
        if self.received >= head.total:
            self.covered = max(self.covered, head.time)
        elif fresh:
            self.covered = max(self.covered, fresh[-1].time)
        if (news := carried + fresh) and self.began is None:
            self.began = news[0].time
        return news

    def close(self, time: float | None) -> None:
        """Its launcher says what is missing, and may know that it was on until `time`, ours."""
        self.abandoned = True
        self.head = self.head._replace(final=True, total=self.received)
        if time is not None:
            self.covered = self.alignment.theirs(time) if self.alignment else time

    def traffic_at(self, end: float) -> Traffic:
        """From the first page at or after the end, or else the last."""
        later = (counts for time, counts in self.counts or () if self.on_our_clock(time) >= end)
        traffic = new_traffic()
        traffic.update((kind, Tally(*counts)) for kind, counts in next(later, self.head.traffic))
        return traffic
