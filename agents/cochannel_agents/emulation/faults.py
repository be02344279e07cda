"""Faults, and how they are struck (injected), which is the same live and in virtual time."""

import enum
import typing
from dataclasses import dataclass

from cochannel_agents.emulation.impairments import LinkRule
from cochannel_agents.emulation.node import Node


class Kind(enum.StrEnum):
    CRASH = "crash"
    RESTART = "restart"
    JOIN = "join"
    PARTITION = "partition"
    HEAL = "heal"
    BROKER_DOWN = "broker-down"
    BROKER_UP = "broker-up"
    PRIMARY_ON = "primary-on"
    PRIMARY_OFF = "primary-off"
    LEAVE = "leave"
    PAUSE = "pause"
    RESUME = "resume"
    LINK = "link"
    CLOCK = "clock"


SWITCH_OFF = (Kind.CRASH, Kind.LEAVE)
SWITCH_ON = (Kind.RESTART, Kind.JOIN)


@dataclass(frozen=True, slots=True)
class Fault:
    at: float
    kind: Kind
    cells: tuple[str, ...] = ()
    """Cell ids, or CENTRAL for the central agent. A primary user with no cells is everywhere."""
    channel: int | None = None
    """The channel that a primary user takes or frees."""
    one_way: bool = False
    """A one-way partition's cells still hear the rest. A one-way link rule spares the way back."""
    step: float = 0.0
    """The seconds by which a clock jumps."""
    link: LinkRule | None = None
    until: float | None = None
    """The time at which the link rule ends."""


class Target(typing.Protocol):
    """What a driver does for a fault. It passes over agents that are not its own."""

    def node_of(self, agent: str) -> Node | None:
        """The agent's node, or None while it is switched off."""

    def switch_on(self, time: float, agent: str) -> None:
        """Give the agent a new life."""

    def switch_off(self, time: float, agent: str) -> None:
        """End the agent's life, if it has one, with no word to its neighbours."""

    def set_broker(self, now: float, up: bool) -> None:
        """Take the broker away from all agents, or give it back."""


_TOLD_TO_NODES = {Kind.LEAVE: Node.leave, Kind.PAUSE: Node.pause, Kind.RESUME: Node.resume}
_OF_THE_BROKER = (Kind.BROKER_DOWN, Kind.BROKER_UP)
STRUCK = frozenset({*SWITCH_OFF, *SWITCH_ON, *_TOLD_TO_NODES, *_OF_THE_BROKER})
"""`strike` handles these kinds. The others outlast a restart, and reach nodes as `Conditions`."""


def strike(now: float, target: Target, fault: Fault) -> None:
    """Strike a fault now. To strike it later, use `call_at(fault.at, strike, target, fault)`.

    Live, `now` may be a little after `fault.at`. A switch is still dated at `fault.at`, but a cell
    that leaves is on until it has said its goodbye.
    """
    if fault.kind not in STRUCK:
        raise ValueError(f"a fault of the kind {fault.kind} must be in the nodes' specs")
    if fault.kind in _OF_THE_BROKER:
        target.set_broker(now, fault.kind is Kind.BROKER_UP)
    if tell := _TOLD_TO_NODES.get(fault.kind):
        for node in filter(None, map(target.node_of, fault.cells)):
            tell(node, now)
    if fault.kind in SWITCH_OFF or fault.kind in SWITCH_ON:
        for agent in fault.cells:
            target.switch_off(now if fault.kind is Kind.LEAVE else fault.at, agent)
            if fault.kind in SWITCH_ON:
                target.switch_on(fault.at, agent)
