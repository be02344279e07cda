"""The load as a mango agent, over MQTT and in mango's simulation."""

import asyncio
import random

import mango
from load import CHANNELS


class Announcer(mango.Agent):
    def __init__(self, load, name, receivers):
        super().__init__()
        self.load, self.receivers = load, receivers
        self.first_at = load.first_at(name)
        self.expected = load.rounds * len(load.neighbours[name])
        self.heard, self.count, self.round = {}, 0, 0
        self.has_all = asyncio.Event()
        if not self.expected:
            self.has_all.set()

    async def announce(self):
        self.round += 1
        for receiver in self.receivers:
            await self.send_message(1 + self.round % CHANNELS, receiver)

    async def announce_from(self, origin):
        """By the clock, as our cells do: a periodic task would drift by its own running time."""
        clock = self.context.clock
        for number in range(self.load.rounds):
            await clock.sleep(origin + self.first_at + number * self.load.period - clock.time)
            await self.announce()

    def handle_message(self, content, meta):
        self.heard[meta["sender_id"]] = content
        self.count += 1
        if self.count == self.expected:
            self.has_all.set()


async def serve(load, names, broker, tuned, line):
    """Host these agents. Every announcement crosses the broker, in either style."""
    if tuned:
        from mango.messages.fast_json import FastJSON

        containers = [mango.create_mqtt_container(broker, f"c{names[0]}", FastJSON())]
        homes = containers * len(names)
    else:
        homes = containers = [mango.create_mqtt_container(broker, f"c{name}") for name in names]
    agents = []
    for name, home in zip(names, homes, strict=True):
        direct = [mango.addr(f"c{other}", other) for other in load.neighbours[name]]
        agent = Announcer(load, name, [mango.addr(f"a/{name}", None)] if tuned else direct)
        agents.append(home.register(agent, name))
    async with mango.activate(*containers):
        if tuned:
            await asyncio.gather(
                *(
                    containers[0].subscribe_for_agent(aid=name, topic=f"a/{other}", qos=0)
                    for name in names
                    for other in load.neighbours[name]
                )
            )
        line.send("ready")
        origin = await asyncio.to_thread(line.recv)
        await asyncio.gather(*(a.schedule_instant_task(a.announce_from(origin)) for a in agents))
        for agent in agents:
            await agent.has_all.wait()
        line.send(sum(agent.count for agent in agents))
        await asyncio.Future()  # Its parent ends it.


async def simulate(load, tuned):
    """Event by event, as our virtual time goes. Gives the number of deliveries.

    This loop tells the agents when to announce. With a periodic task in each, mango would wait on
    all 50 tasks at every step, and be over ten times slower with random delay.
    """
    if load.jitter:
        draw = random.Random(0).uniform
        low, high = load.latency - load.jitter, load.latency + load.jitter
        delays = mango.DelayProviderCommunicationSimulation(lambda: draw(low, high))
    else:
        delays = mango.SimpleCommunicationSimulation(default_delay_s=load.latency)
    world = mango.create_world(communication_sim=delays, record_messages=not tuned)
    agents = []
    for name, others in load.neighbours.items():
        receivers = [mango.addr(world.addr, other) for other in others]
        agents.append(world.register(Announcer(load, name, receivers), name))
    turns = [(a.first_at + n * load.period, a) for n in range(load.rounds) for a in agents]
    async with world:
        for time, agent in turns:
            if time > world.clock.time + 1e-9:
                await world.step_until(time - world.clock.time)
                await world.step(max(0.0, time - world.clock.time))
            await agent.announce()
        await world.step_until(load.period)
    if any(agent.count != agent.expected for agent in agents):
        raise SystemExit("announcements were missed")
    return sum(agent.count for agent in agents)
