"""What the recorder makes of a deployed agent's last pages."""

from cochannel.recording.log import Log
from cochannel_agents.runtime.facts.pages import Page
from harness import head


def test_an_agent_that_answers_a_poll_after_its_farewell_has_still_stopped():
    """Otherwise the central agent would wait for it for ever."""
    log = Log("a", 1, profile=object())
    log.take(Page(head(1.0, 0, 0), None, (), ()))
    assert not log.stopped
    log.take(Page(head(2.0, 0, 0, final=True), None, (), ()))
    log.take(Page(head(2.001, 0, 0), None, (), ()))
    assert log.stopped
