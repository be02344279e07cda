"""Who may use which topics, and which of them cross a bridge. They hold for any run name."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from cochannel.networks import Network
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.mqtt.topics import ANY, Route, Topics

_TOPICS = Topics(ANY)


class Rights(NamedTuple):
    write: list[str]
    read: list[str]


def agent_rights(agent: str) -> Rights:
    """Every topic that an agent may publish on ends with its own id, but for the central's own."""
    t = _TOPICS
    own = [t.presence(agent), t.echo(agent)]
    write = [*own, t.telemetry(agent), t.clock_claims(agent), t.clock_exchange(ANY, agent)]
    read = [*own, t.clock_claims(ANY), t.clock_exchange(agent, ANY), t.roll_call()]
    if agent == CENTRAL:
        write += [t.plan(), t.plan(ANY), t.roll_call(), t.receipts(ANY), t.on_air_to(ANY, agent)]
        read += [t.reports(ANY), t.telemetry(ANY), t.receipts(agent), t.on_air_to(agent, ANY)]
    else:
        write += [t.cell(agent), t.tile(ANY, agent), t.everyone(agent), t.direct(ANY, agent)]
        write += [t.reports(agent), t.on_air_to(ANY, agent)]
        read += [t.cell(ANY), t.tile(ANY, ANY), t.everyone(ANY), t.direct(agent, ANY)]
        read += [t.plan(), t.plan(agent), t.receipts(agent), t.on_air_to(ANY, ANY)]
    return Rights(_topics(write), _topics(read))


def bridge_rights(
    network: Network, far: Collection[str], protocol: type[Protocol] = Protocol
) -> Rights:
    """What the `far` site sends to the central agent's site, and what it takes from there.

    A cell's signalling crosses only if it has a neighbour on the other side. But where
    every cell hears of every other, it may also send to any one of them.
    """
    t, far = _TOPICS, set(far)
    both = [t.everyone(ANY), t.clock_claims(ANY)]
    out = [*both, t.reports(ANY), t.telemetry(ANY), t.clock_exchange(CENTRAL, ANY)]
    out.append(t.on_air_to(CENTRAL, ANY))
    back = [*both, t.plan(), t.roll_call()]
    for cell, neighbours in zip(network.ids, network.neighbours, strict=True):
        from_it, to_it = (out, back) if cell in far else (back, out)
        across = [network.ids[i] for i in neighbours if (network.ids[i] in far) != (cell in far)]
        if across:
            from_it += [t.cell(cell), t.tile(ANY, cell), t.on_air_to(ANY, cell)]
        elif protocol.network_wide:
            from_it.append(t.carrier(cell))
        if protocol.network_wide and protocol.direct:
            to_it.append(t.direct(cell, ANY))
        else:
            from_it += [t.direct(to, cell) for to in across]
        to_it.append(t.clock_exchange(cell, ANY))
        if cell in far:
            to_it += [t.plan(cell), t.receipts(cell), t.on_air_to(cell, CENTRAL)]
    return Rights(_topics(out), _topics(back))


def _topics(routes: Iterable[Route]) -> list[str]:
    return [route.topic for route in routes]
