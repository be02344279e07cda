"""`cochannel watch`."""

from rich.console import Console

from cochannel.cli.commands.watch import _screen
from cochannel.runners.watch import Watch, warnings_about
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.messages import Announce
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import Packet
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.protocols.dlf import Choice, Dlf
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page, Poll, encode_page
from harness import head
from live.rig import ROUND


def test_it_decodes_a_deployment_that_has_no_central_agent(mosquitto, command):
    where = ("--broker", mosquitto.url, "--run", "lab/#1", "--json")
    watch = command("watch", *where, "--messages", "--protocol", "dlf")
    watch.wait_to_say("watching")
    agents = command("agent", *where, "--network", "line:cells=2", "--round", ROUND)
    for channel in (1, 2):
        watch.wait_to_say(f"state=Choice(channel={channel},")
    assignment, view = agents.stop()["assignment"], watch.stop()
    for cell, (channel,) in assignment.items():
        assert view["agents"][cell]["state"].startswith(f"Choice(channel={channel},")
    assert (view["cells"], view["malformed"], view["warnings"]) == (2, 0, [])
    assert view["published_by_kind"]["hello"] >= 4


def test_the_view_has_reported_channels_and_keeps_ids_as_text():
    cell, topics, lines = "[red]\x1b[2J", Topics("r"), []
    watch = Watch("r", None, lines.append)
    packet = Packet(cell, 0, 1, None, Announce(0, Choice(7, None)))
    watch.on_payload(topics.cell(cell).topic, Codec(Dlf.messages, Choice).encode(packet))
    facts = (Entry(1.0, Fact.TUNED, (7,)), Entry(1.0, Fact.SETTLED, True))
    watch.on_payload(
        topics.telemetry(cell).topic, encode_page(Page(head(1, 0, 2), None, facts, ()))
    )
    watch.on_payload(topics.cell("x").topic, b"\xc1")
    watch.on_payload(topics.telemetry("x").topic, b"\x01")
    view = watch.view()
    assert (view["cells"], view["published"], view["malformed"]) == (1, 1, 2)
    assert "--protocol" in warnings_about(view)[0]
    assert "--run" in warnings_about(Watch("r", None, None).view())[0]
    console = Console(width=100, color_system=None)
    with console.capture() as shown:
        console.print(_screen(view, 10))
    (row,) = (line for line in shown.get().splitlines() if "[red]" in line)
    assert row.split()[1:4] == ["7", "yes", "1"]
    assert "announce" in lines[0].lower() and "\x1b" not in shown.get() + lines[0]


def test_the_channel_of_a_cell_that_has_stopped_answering_is_not_known(monkeypatch):
    watch, facts = Watch("r", None, None), (Entry(1.0, Fact.TUNED, (7,)),)
    page = encode_page(Page(head(1, 0, 1)._replace(poll=Poll(1, 1, 0, 0.0)), None, facts, ()))

    def channels_after(cell, now):
        monkeypatch.setattr("time.monotonic", lambda: now)
        watch.on_payload(Topics("r").telemetry(cell).topic, page)
        return {cell: seen["channels"] for cell, seen in watch.view()["agents"].items()}

    channels_after("dead", 0.0)
    assert channels_after("alive", 1.0) == {"dead": [7], "alive": [7]}
    assert channels_after("alive", 10.0) == {"dead": None, "alive": [7]}
    assert channels_after("dead", 11.0) == {"dead": [7], "alive": [7]}
