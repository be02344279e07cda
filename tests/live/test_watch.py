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
from cochannel_agents.runtime.facts.pages import Page, encode_page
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
