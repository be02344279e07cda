"""One connection, against a broker that stalls."""

import asyncio
import signal

from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import MAX_BACKLOG, Connection
from cochannel_agents.mqtt.traffic import new_traffic
from live.rig import until


class Echo:
    def __init__(self):
        self.numbers = []

    def filters(self):
        return {"test": ["echo"]}

    def on_link(self, up):
        pass

    def on_payload(self, topic, payload):
        self.numbers.append(int.from_bytes(payload[:4]))


async def test_a_stalled_broker_bounds_the_queue_and_gets_what_was_counted(mosquitto):
    echo, traffic, offered = Echo(), new_traffic(), 10_000
    connection = Connection(Address("127.0.0.1", mosquitto.port), echo, traffic)
    task = asyncio.create_task(connection.run())
    await until(lambda: connection.up)
    mosquitto.process.send_signal(signal.SIGSTOP)
    for number in range(offered):
        connection.publish("echo", number.to_bytes(4) + bytes(4000), "test")
    assert connection._session.path.backlog == MAX_BACKLOG
    published = traffic["test"].published
    assert connection.dropped == offered - published > 0
    mosquitto.process.send_signal(signal.SIGCONT)
    await until(lambda: len(echo.numbers) == published)
    assert echo.numbers == sorted(set(echo.numbers))
    connection.close()
    await task
