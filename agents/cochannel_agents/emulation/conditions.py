"""The faults that outlast a cell's life: partitions, link rules, clock jumps and primary users.

A node finds them in its `NodeSpec`, each with its time. To strike one more during a run, a driver
gives every node the conditions that it would have had if that fault had been scheduled.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cochannel_agents.emulation.impairments import Impairments
from cochannel_agents.emulation.links import ImpairedLinks, MixedLinks
from cochannel_agents.emulation.node import Links, Node
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.spec import NodeSpec


@dataclass(frozen=True, slots=True)
class Conditions:
    """Launchers send these fields to running agents by name, so the names must not change."""

    impairments: Impairments
    primaries: Mapping[str, Primaries]
    jumps: Mapping[str, tuple[tuple[float, float], ...]]
    """The time and size of each clock jump. As in `primaries`, an agent with none is left out."""

    def put_in(self, spec: NodeSpec) -> NodeSpec:
        primaries, jumps = self.primaries.get(spec.id, Primaries()), self.jumps.get(spec.id, ())
        return replace(spec, impairments=self.impairments, primaries=primaries, jumps=jumps)

    def impose(self, now: float, node: Node, radio: EmulatedRadio, links: Links) -> None:
        """Apply these conditions to a node from now on. `links` must come from `links_of`."""
        assert isinstance(links, ImpairedLinks | MixedLinks), "the run must be strikable"
        before, node.spec = node.spec, self.put_in(node.spec)
        links.follow(self.impairments)
        radio.follow(node.spec.primaries)
        if node.started_at is None:
            return  # It will find the jumps of its clock as it starts.
        for time, step in (Counter(node.spec.jumps) - Counter(before.jumps)).elements():
            if time <= now:
                node.jump_clock(now, step)
            else:
                node.timers.call_at(time, node.jump_clock, step)
