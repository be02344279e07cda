"""Brokers that differ: in their version, in what they do to topics, and in how they are reached."""

import asyncio
import os
import signal

import pytest

import cochannel
from cochannel.launchers.brokers import free_port
from cochannel.setup.access import make_access
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import MAX_BACKLOG, Connection
from cochannel_agents.mqtt.traffic import new_traffic
from live.meddler import Meddler, like_nats, like_rabbitmq
from live.rig import (
    ROUND,
    Observer,
    assert_sound,
    begun,
    need_mosquitto,
    once,
    run,
    until,
    wait_for,
)

IDS = ["St. Mary", "plain", "10.0.0.1", "St%2E Mary", "* >", "."]
PICKY = pytest.mark.parametrize("rewrite", [like_rabbitmq, like_nats])


@pytest.fixture
def dotted(tmp_path):
    """All in range of each other."""
    rows = (f"{cell},{x},0\n" for x, cell in enumerate(IDS))
    (tmp_path / "sites.csv").write_text("id,x,y\n" + "".join(rows))
    return cochannel.load_network(tmp_path / "sites.csv", range=10)


@pytest.fixture
def meddled(mosquitto):
    made = []

    def make(rewrite):
        made.append(Meddler(mosquitto.port, rewrite))
        return made[-1]

    yield make
    for each in made:
        each.shutdown()
        each.server_close()


class Inbox:
    def __init__(self, *filters):
        self.wanted, self.messages = filters, []

    def filters(self):
        return {"test": self.wanted}

    def on_link(self, up):
        pass

    def on_payload(self, topic, payload):
        self.messages.append((topic, payload))


@pytest.fixture
async def connect():
    made = {}

    async def make(address, inbox, **options):
        connection = Connection(address, inbox, new_traffic(), **options)
        task = made[connection] = asyncio.create_task(connection.run(patient=False))
        await until(lambda: connection.up or (task.done() and task.result()))
        return connection

    yield make
    for connection, task in made.items():
        connection.close()
        await task


def assert_all_apart(result):
    assert_sound(result)
    assert sorted(result["assignment"]) == sorted(IDS)
    assert result["channels_used"] == len(IDS)


@pytest.mark.parametrize(
    ("rewrite", "protocol", "packed"), [(like_rabbitmq, "dlf", 1), (like_nats, "central", 3)]
)
def test_dots_in_ids_where_the_broker_minds_them(meddled, dotted, rewrite, protocol, packed):
    assert_all_apart(run(dotted, protocol, broker=meddled(rewrite).url, cells_per_process=packed))


@PICKY
def test_dots_in_a_deployments_name_where_the_broker_minds_them(meddled, command, rewrite):
    where = ("--broker", meddled(rewrite).url, "--run", "lab.1", "--json")
    watch = command("watch", *where, "--messages", "--protocol", "dlf")
    watch.wait_to_say("watching")
    agents = command("agent", *where, "--network", "line:cells=2", "--round", ROUND)
    for channel in (1, 2):
        watch.wait_to_say(f"state=Choice(channel={channel},")
    assert sorted(agents.stop()["assignment"].values()) == [[1], [2]]
    view = watch.stop()
    assert (view["cells"], view["malformed"]) == (2, 0)


@pytest.mark.parametrize("rewrite", [like_rabbitmq, like_nats, str])
async def test_what_is_sent_during_the_trial_of_dots_arrives_in_order(meddled, connect, rewrite):
    inbox = Inbox("cc/r/c/a")
    connection = await connect(Address("127.0.0.1", meddled(rewrite).port), inbox, echo="cc/r/e/a")
    sent = [("cc/r/c/b.c", b"1"), ("cc/r/c/a", b"2"), ("cc/r/c/b.c", b"3")]
    connection.subscribe(["cc/r/c/b.c"], "test")
    for message in sent:
        connection.publish(*message, "test")
    await until(lambda: len(inbox.messages) == len(sent))
    assert inbox.messages == sent


def test_dots_stay_dots_on_mosquitto(mosquitto, dotted):
    with Observer(mosquitto.port, "cc/#") as observer:
        assert_all_apart(run(dotted, broker=mosquitto.url))
    senders = {message.topic.rpartition("/")[2] for message in observer.messages}
    assert {"St.%20Mary", "10.0.0.1", "St%252E%20Mary"} <= senders
    assert not any("%2E" in message.topic for message in observer.messages)


@pytest.mark.parametrize(
    ("rewrite", "words"),
    [
        (lambda topic: topic.replace("%20", "_"), "rewrites the topic .*%20"),
        (lambda topic: None if "%" in topic else topic, "cannot carry that topic"),
    ],
    ids=["changed", "refused"],
)
def test_topics_that_cannot_be_carried_are_an_error(meddled, dotted, rewrite, words):
    with pytest.raises(cochannel.CochannelError, match=words):
        run(dotted, broker=meddled(rewrite).url)


def test_each_mosquitto_can_be_started_by_a_run(each_mosquitto):
    assert_sound(run("line:cells=3", broker="mosquitto"))


def test_each_mosquitto_takes_the_secured_set_up_and_dots(each_mosquitto, configured, dotted):
    (broker,) = configured(dotted)
    options = {"broker": broker.launch().url, "credentials": broker.credentials}
    assert_all_apart(run(dotted, "central", **options))


@pytest.mark.parametrize("security", ["passwords", "certificates"])
def test_each_mosquitto_makes_the_bridge(each_mosquitto, configured, security):
    near, far = configured("line:cells=2", security, sites=2)
    near.launch(), far.launch()
    wait_for(lambda: "u'bridge'" in near.log, "the bridge")


def fake_mosquitto(folder, monkeypatch, script):
    (folder / "mosquitto").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "mosquitto").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


def test_a_broker_that_cannot_start_is_quoted(each_mosquitto, tmp_path, monkeypatch):
    (tmp_path / "bad.conf").write_text("no_such_setting 1\n")
    fake_mosquitto(tmp_path, monkeypatch, f"exec '{need_mosquitto()}' -c '{tmp_path}/bad.conf'")
    with pytest.raises(cochannel.CochannelError, match=r"did not start.*Unknown.*no_such_setting"):
        run(broker="mosquitto")


def test_a_broker_that_dies_is_quoted_however_much_it_has_said(tmp_path, monkeypatch):
    script = f"""seq 100000; exec 3<&0; '{need_mosquitto()}' "$@" <&3 & echo $! >'{tmp_path}/pid'
    wait; echo 'Error: Out of memory.' >&2; exit 1"""
    fake_mosquitto(tmp_path, monkeypatch, script)
    kill = once(begun, lambda: os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL))
    with pytest.raises(cochannel.CochannelError, match=r"died: .{0,60}Error: Out of memory\.$"):
        run("line:cells=2", broker="mosquitto", duration=60, _watch=kill)


def with_websocket(broker):
    """Its port turns to WebSockets. Mosquitto needs a plain listener too, whose port this gives."""
    config, plain = broker.folder / "mosquitto.conf", free_port()
    websocket = "protocol websockets\nsocket_domain ipv4\n"
    config.write_text(f"listener {plain} 127.0.0.1\n{config.read_text()}{websocket}")
    broker.url = broker.url.replace("mqtt", "ws")
    broker.launch()
    return plain


def test_a_run_over_a_websocket(configured, dotted):
    (broker,) = configured(dotted, "none")
    plain = with_websocket(broker)
    assert_all_apart(run(dotted, broker=f"{broker.url}/a/path"))
    with pytest.raises(cochannel.CochannelError, match="did not open a WebSocket"):
        run(broker=f"ws://127.0.0.1:{plain}")


@pytest.fixture
def wss(configured):
    (broker,) = configured("line:cells=3")
    with_websocket(broker)
    return broker


def test_a_secure_websocket_takes_accounts_and_is_verified(wss):
    assert_sound(run("line:cells=3", "central", broker=wss.url, credentials=wss.credentials))
    with pytest.raises(cochannel.CochannelError, match=r"certificate of wss://.* is not trusted"):
        run(broker=wss.url)


async def test_a_websocket_loses_nothing_when_the_broker_stalls(wss, connect):
    """Frames are then written in parts."""
    access = make_access(wss.url, {"credentials": wss.credentials}, ["0"])
    inbox, topic = Inbox("cc/r/c/0"), "cc/r/c/0"
    connection = await connect(access.address_for("0"), inbox)
    sent = [number.to_bytes(4) for number in range(MAX_BACKLOG // 2)]
    wss.process.send_signal(signal.SIGSTOP)
    for payload in sent:
        connection.publish(topic, payload, "test")
        connection.publish("cc/r/m/0", bytes(12_000), "test")
    assert connection._session.path.backlog
    wss.process.send_signal(signal.SIGCONT)
    await until(lambda: len(inbox.messages) == len(sent))
    assert [payload for _, payload in inbox.messages] == sent


async def test_each_mosquitto_carries_the_largest_message(each_mosquitto, mosquitto, connect):
    inbox = Inbox("large")
    connection = await connect(Address("127.0.0.1", mosquitto.port), inbox)
    connection.publish("large", bytes(MAX_PAYLOAD_BYTES), "test")
    await until(lambda: inbox.messages)
    assert len(inbox.messages[0][1]) == MAX_PAYLOAD_BYTES
