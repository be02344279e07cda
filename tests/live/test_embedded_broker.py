"""The embedded broker keeps only a short log. What it must still keep, and what it says if not."""

import asyncio

import paho.mqtt.client as paho
import pytest

from cochannel.launchers import broker_logs
from cochannel.launchers.brokers import OwnBroker
from cochannel.runners import live
from live.rig import run, wait_for

TOPIC = "cc/run/c/1"
BURST = """\
from dataclasses import dataclass
from cochannel_agents.api import Message, Protocol, To

@dataclass(frozen=True)
class Word(Message):
    code = 1

class Burst(Protocol):
    messages = (Word,)

    def on_start(self):
        self.tune(int(self.id) + 1)
        for _ in range(3000):
            self.send(To.AIR, Word())
        self.settle()
"""


@pytest.fixture
def broker():
    own = OwnBroker("embedded", (32 * 1024, 256 * 1024))
    own.launch()
    asyncio.run(own.listening())
    yield own
    own.kill()


def client_of(broker, name, will=None):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name)
    heard = []
    client.on_message = lambda _client, _data, message: heard.append(message.payload)
    if will:
        client.will_set(TOPIC, will)
    client.connect(*broker.address[:2])
    return client, heard


def test_retained_messages_and_wills_outlast_a_log_that_overflows(broker):
    sender, _ = client_of(broker, "sender", will=b"gone")
    reader, heard = client_of(broker, "reader")
    reader.subscribe(TOPIC)
    reader.publish(TOPIC, b"kept", retain=True)
    wait_for(lambda: reader.loop(0.05) or heard, "the subscription")
    sender.loop_start()
    for _ in range(1000):  # Far more than the log, the reader's queue and its socket can hold.
        sender.publish(TOPIC, bytes(40_000))
    last = sender.publish(TOPIC, b"last")
    last.wait_for_publish()
    wait_for(lambda: [reader.loop(0.001) for _ in range(50)] and b"last" in heard, "the last")
    assert len(heard) < 1000
    wait_for(lambda: broker.dropped, "the broker's word that it dropped some")

    late, retained = client_of(broker, "late")
    late.subscribe(TOPIC)
    wait_for(lambda: late.loop(0.05) or retained, "the retained message")
    sender.loop_stop()
    sender.socket().close()
    wait_for(lambda: late.loop(0.05) or len(retained) > 1, "the will")
    assert retained == [b"kept", b"gone"]


def test_a_burst_of_a_users_protocol_arrives_or_the_result_says_so(tmp_path, monkeypatch):
    (tmp_path / "burst.py").write_text(BURST)
    arguments = ("line:cells=2", f"{tmp_path / 'burst.py'}:Burst")
    whole = run(*arguments, central=False)
    assert (whole["messages"]["delivered"] >= 6000, whole["complete"]) == (True, True)
    monkeypatch.setattr(live, "log_sizes", lambda _: (8 * 1024, 256 * 1024))
    short = run(*arguments, central=False)
    lost = short["messages"]["delivered"] < whole["messages"]["delivered"]
    assert lost == (not short["complete"]) == (broker_logs.DROPPED in " ".join(short["warnings"]))


async def test_a_port_that_is_open_with_no_broker_behind_it_is_not_taken_for_the_broker():
    """The embedded broker opens its port twice as a test, and a busy machine may catch that."""
    own, visits = OwnBroker("embedded", (32 * 1024, 256 * 1024)), asyncio.Queue()
    stand_in = await asyncio.start_server(lambda _, w: visits.put_nowait(w), *own.address[:2])
    listening = asyncio.create_task(own.listening())
    for _ in range(2):
        (await asyncio.wait_for(visits.get(), 15)).close()
    stand_in.close()
    while not visits.empty():
        visits.get_nowait().close()
    assert not listening.done()
    try:
        own.launch()
        await listening
    finally:
        own.kill()
