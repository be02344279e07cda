"""What a run puts on a broker, and what it makes of what others put there."""

import csv
import threading
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest

from cochannel_agents.runtime.facts.pages import Page, encode_page
from harness import head
from live.rig import TEN, Observer, assert_sound, run, wait_for

SENT, RECEIVED = "$SYS/broker/bytes/sent", "$SYS/broker/bytes/received"
UPTIME = "$SYS/broker/uptime"
JUNK = [
    b"",
    b"\xc1",
    b'{"channel": 3}',
    b"\xdd\xff\xff\xff\xff",
    b"\x91" * 2000,
    msgpack.packb([99, 1, 0]),
    msgpack.packb([99, 1, 0, 1, None, 0, [1, None]]),
    msgpack.packb([1, 3, 0, 1, None, "request", {"a": 1}]),
    msgpack.packb([[1, 0, 0, 0.0, []], [[0.0, 99, None]]]),
]


def await_fresh_counters(observer):
    """Mosquitto publishes its uptime with each refresh of `$SYS`."""
    before = len([m for m in observer.messages if m.topic == UPTIME and not m.retain])
    wait_for(
        lambda: sum(m.topic == UPTIME and not m.retain for m in observer.messages) >= before + 2,
        "two refreshes of $SYS",
    )


def test_the_counted_bytes_are_the_brokers_own(idle_mosquitto):
    broker = idle_mosquitto.start("sys_interval 1")
    counted = run(TEN, "central", broker=broker.url)["total_wire_bytes"]
    with Observer(broker.port, SENT, RECEIVED, UPTIME) as observer:
        await_fresh_counters(observer)
        received = observer.values(RECEIVED)[-1] - observer.bytes_out
        sent = observer.values(SENT)[-1] - observer.bytes_in
    assert counted["to_broker"] == pytest.approx(received, rel=0.01)
    assert counted["from_broker"] == pytest.approx(sent, rel=0.01)


def test_runs_that_share_a_broker_see_nothing_of_each_other_and_leave_nothing(idle_mosquitto):
    broker = idle_mosquitto.start("sys_interval 1")
    both_connected = threading.Barrier(2)

    def one(seed):
        waited = []

        def watch(progress):
            if progress.stage == "connected" and progress.done == progress.total and not waited:
                waited.append(both_connected.wait(60))

        return run(broker=broker.url, seed=seed, central=False, _watch=watch)

    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(one, [1, 2]))
    for seed, result in zip([1, 2], results, strict=True):
        alone = run(seed=seed, central=False, virtual=True)
        assert_sound(result)
        assert result["assignment"] == alone["assignment"]
        assert result["messages_by_kind"]["announce"] == alone["messages_by_kind"]["announce"]
    clients = "$SYS/broker/clients/total"
    with Observer(broker.port, "#", clients, UPTIME) as observer:
        await_fresh_counters(observer)
        assert observer.values(clients)[-1] == 1
        assert [m.topic for m in observer.messages if not m.topic.startswith("$SYS")] == []


def test_junk_on_every_kind_of_topic_is_counted_and_dropped(mosquitto, tmp_path):
    out, network = tmp_path / "run", "random:cells=6,range=2"
    receivers = {"c/0": 5, "p": 6, "p/1": 1, "r/2": 1, "r/x": 1, "m/3": 1, "m/x": 1, "k/4": 1}
    stranger = encode_page(Page(head(0, 0, 0), None, (), ()))
    with Observer(mosquitto.port, "cc/+/t/#", "cc/+/r/+") as observer, ThreadPoolExecutor() as pool:
        outcome = pool.submit(run, network, "central", broker=mosquitto.url, out=out, duration=4)

        def reports():
            return {m.topic for m in list(observer.messages) if m.topic.split("/")[2] == "r"}

        wait_for(lambda: len(reports()) == 6, "every cell to have subscribed to its neighbours")
        _, name, _, tile, _ = observer.messages[0].topic.split("/")
        receivers[f"t/{tile}/x"] = 6
        for topic in receivers:
            for payload in JUNK:
                observer.publish(f"cc/{name}/{topic}", payload)
        observer.publish(f"cc/{name}/m/x", stranger)
        result = outcome.result()
    assert_sound(result)
    assert result["channels_used"] == 6
    assert result["malformed"] == len(JUNK) * sum(receivers.values()) + 1
    with open(out / "overhead.csv") as file:
        roles = {row["role"] for row in csv.DictReader(file) if row["kind"] == "malformed"}
    assert roles == {"cell", "central", "recorder"}


@pytest.mark.parametrize("protocol", ["dlf", "dha", "drh", "ch", "mif"])
def test_a_plain_subscriber_counts_the_same_air_and_backhaul(mosquitto, protocol):
    hopping = {"t_max": 0.6, "t_sense": 0.1} if protocol in ("dha", "drh", "ch") else {}
    with Observer(mosquitto.port, "cc/#", "end") as observer:
        result = run(
            "random:cells=4,range=0.7", protocol, broker=mosquitto.url, duration=2.5, **hopping
        )
        observer.publish("end", b"")
        wait_for(lambda: observer.messages[-1].topic == "end", "the last message")
    sizes = {"ctad": [], "rp": [], "mkienys": []}
    for message in observer.messages[:-1]:
        (letters,) = (each for each in sizes if message.topic.split("/")[2] in each)
        fields = msgpack.unpackb(message.payload)[5:] if letters != "mkienys" else []
        sizes[letters].append(len(msgpack.packb(fields)) + 8)
    air, backhaul = result["air"], result["backhaul"]
    assert (air["transmissions"], air["bytes"]) == (len(sizes["ctad"]), sum(sizes["ctad"]))
    assert (backhaul["messages"], backhaul["bytes"]) == (len(sizes["rp"]), sum(sizes["rp"]))
    assert air["bytes"] and bool(backhaul["bytes"]) == (protocol == "ch")
