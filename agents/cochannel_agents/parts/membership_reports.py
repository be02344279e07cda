"""Healing under a central agent: a cell tells it which neighbours are gone."""

from collections.abc import Callable
from typing import Any

from cochannel_agents.core.messages import Call
from cochannel_agents.core.protocol import Timer
from cochannel_agents.core.settings import MAX_BEACON_GAP
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.neighbours import Neighbours


class MembershipReports:
    """Has the cell report after each change, and again until the central agent confirms it.

    `report` sends a report, and is told whether that is a repeat.
    """

    def __init__(
        self,
        neighbours: Neighbours[Any],
        detector: FailureDetector[Any],
        report: Callable[[bool], None],
    ) -> None:
        self.never_met_and_gone: list[str] = []
        """The next report also names these, which were gone before this life could hear them."""
        self._neighbours, self._detector, self._report = neighbours, detector, report
        self._cell, self._healing = neighbours.cell, detector.healing
        self._gap = 0.0
        self._timer = Timer(self._cell, self._on_timer)

    def take_gone(self) -> tuple[str, ...]:
        """The cells for the next report to name as gone."""
        gone, self.never_met_and_gone = (*self._detector.forgotten, *self.never_met_and_gone), []
        return gone

    def report_soon(self) -> None:
        self._gap = self._cell.settings.retry
        self._healing.schedule(self._timer, self._cell.now + self._cell.settings.round / 4)

    def on_call(self, call: Call, restarted: bool) -> None:
        """A central agent that has restarted, or calls a forgotten cell, must be told again."""
        detector, forgotten = self._detector, self._detector.forgotten
        named = (*call.missing, *call.are_gone)
        if forgotten and (restarted or not forgotten.keys().isdisjoint(named)):
            self.report_soon()
        self.never_met_and_gone = [
            cell
            for cell in (call.are_gone if self._healing.enabled else ())
            if cell not in self._neighbours.known and cell not in forgotten
            if detector.off_air_for(cell) >= self._healing.forget_after
        ]

    def on_confirmed(self) -> None:
        """The central agent has confirmed a report. Stop repeating, if the change has gone out."""
        if self._gap > self._cell.settings.retry:
            self._timer.set(None)
            if self._healing.expects(self._timer):
                self._healing.expect(self._timer, self._cell.now)

    def _on_timer(self) -> None:
        settings = self._cell.settings
        self._report(self._gap > settings.retry)
        if self._detector.forgotten:  # The report may be lost, but a run does not await every try.
            awaited = self._gap < settings.silence / 2
            self._healing.schedule(self._timer, self._cell.now + self._gap, awaited=awaited)
        self._gap = min(1.5 * self._gap, MAX_BEACON_GAP)
