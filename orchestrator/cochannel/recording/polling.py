"""For agents that no launcher started: discovering them, and asking each for its next page."""

import asyncio
import random
import time
from collections.abc import Sequence

from cochannel.recording.log import Log
from cochannel.recording.recorder import Recorder
from cochannel_agents.runtime import identity
from cochannel_agents.runtime.facts import pages
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page

POLL_GAP_S = 0.5
MOST_POLLS_PER_S = 400
POLLS_PER_DISCOVERY = 4
FIRST_SAMPLES = 6
GIVE_UP_S = 30.0
"""A silent agent is no longer polled after this. If it is back, it is discovered again."""
MANIFEST_GAP_S = 1.0
"""Many agents have the same manifest, and only one at a time is asked for it."""


class Poller:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._loop = asyncio.get_running_loop()
        self._timers: dict[Log | None, asyncio.TimerHandle] = {}
        self._manifest_due: dict[str, float] = {}
        recorder.on_page = self._on_page

    @property
    def gap(self) -> float:
        return max(POLL_GAP_S, len(self._timers) / MOST_POLLS_PER_S)

    def discover_agents(self) -> None:
        self._recorder.discover_agents()
        self._poll_in(POLLS_PER_DISCOVERY * self.gap, None)

    def poll_all(self) -> None:
        for log in self._recorder.logs.values():
            self._poll_in(0, log)

    def _on_page(self, log: Log, page: Page, fresh: Sequence[Entry]) -> None:
        head, poll = page.head, page.head.poll
        assert log.alignment is not None
        ours = poll is not None and poll.central == self._recorder.number
        if ours and poll is not None and poll.stamp <= log.heard_at:
            log.alignment.add(poll.stamp, head.time, log.heard_at)
            then = log.on_our_clock(head.time)
            log.host_offset = head.wall - (then + time.time() - self._loop.time())
        behind = log.received < head.total
        if log not in self._timers or (ours and (behind or log.alignment.count < FIRST_SAMPLES)):
            self._poll_in(0 if ours and behind else 0.01, log)

    def _poll_in(self, delay: float, log: Log | None) -> None:
        if timer := self._timers.get(log):
            timer.cancel()
        self._timers[log] = self._loop.call_later(delay, self._poll, log)

    def _poll(self, log: Log | None) -> None:
        now = self._loop.time()
        if log is None:
            self.discover_agents()
        elif log.head.final or now - log.heard_at > GIVE_UP_S:
            del self._timers[log]
        else:
            manifest = log.marks.get(identity.MANIFEST)
            if manifest and manifest not in self._recorder.manifests and self._due(manifest, now):
                self._recorder.poll(log, pages.MANIFEST)
            self._recorder.poll(log, log.received)
            self._poll_in(self.gap * random.uniform(0.8, 1.2), log)

    def _due(self, manifest: str, now: float) -> bool:
        if due := self._manifest_due.get(manifest, now) <= now:
            self._manifest_due[manifest] = now + MANIFEST_GAP_S
        return due
