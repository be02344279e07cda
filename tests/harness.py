"""Short ways to build networks and runs in tests."""

import itertools
import random
from dataclasses import dataclass, replace

from cochannel.faults.model import Fault, Kind, Scenario, in_order
from cochannel.hunting.judging import Recovery, breaches
from cochannel.networks import Cell, Network, load_network
from cochannel.options.running import RunOptions
from cochannel.results.evaluation import Result, evaluate
from cochannel.runners.virtual import World, run_world
from cochannel.setup.building import run_setup
from cochannel.setup.model import Setup
from cochannel.setup.protocols import built_in
from cochannel_agents.emulation.impairments import LinkRule
from cochannel_agents.runtime.facts.pages import Head

FIFTY = "random:cells=50,range=0.35,seed=0"
PROTOCOLS = built_in()
SMALL = "random:cells=10,range=0.5,seed=1"


def make_setup(network, protocol="dlf", **options):
    return run_setup(network, protocol, RunOptions(**options))


def graph(*edges, cells=()):
    """graph("ab", "bc") is a path of three cells."""
    ids = list(dict.fromkeys([*cells, *itertools.chain(*edges)]))
    links = sorted({tuple(sorted(map(ids.index, edge))) for edge in edges})
    return Network(tuple(map(Cell, ids)), tuple(links), name="test")


def clique(size):
    return graph(*itertools.combinations([str(i) for i in range(size)], 2))


def fault(at, kind, *cells):
    return Fault(at, Kind(kind), cells)


def primary(at, state, channel, *cells):
    return Fault(at, Kind(f"primary-{state}"), cells, channel)


def head(time, first, total, final=False, traffic=(), boot=1):
    """That of a page of facts."""
    return Head(boot, None, time, 0.0, first, total, final, 0.0, 0, None, traffic)


def deaf(receiver, sender):
    return LinkRule(frozenset([sender]), frozenset([receiver]), {"loss": 1.0})


@dataclass(frozen=True)
class Played(Result):
    setup: Setup


def play(network, protocol="dlf", faults=(), rules=(), cls=None, clocks=None, **options):
    """A virtual run, with its summary, timeline, findings and record."""
    if isinstance(network, str):
        network = load_network(network)
    options.setdefault("central", protocol in ("central", "ch"))
    setup = make_setup(network, protocol, virtual=True, **options)
    scenario = Scenario(
        in_order([*faults, *setup.scenario.faults]), tuple(rules), clocks or setup.scenario.clocks
    )
    setup = replace(setup, scenario=scenario, protocol=cls or setup.protocol)
    return Played(**vars(evaluate(setup, run_world(World(setup)))), setup=setup)


def assert_hopping(result):
    """It broke no rule, and each cell hopped in each of the last two periods."""
    summary = result.summary
    assert summary["collisions"] == 0
    assert summary["hopping"]["overstays"] == summary["hopping"]["blind_hops"] == 0
    assert not_hopping(result) == []


def not_hopping(result):
    summary = result.summary
    since = summary["duration_s"] - 2.001 * summary["settings"]["t_max"]
    lately = {cell: set() for cell in summary["assignment"] if cell not in summary["absent"]}
    for time, cell, channels in result.timeline:
        if time >= since and cell in lately:
            lately[cell].add(channels)
    return [cell for cell, seen in lately.items() if len(seen) < 2 or () in seen]


def failures(result):
    """The rules that the hunt would find broken, throughout or at the end."""
    recovery = Recovery(result.setup)
    recovery.follow(result.record.events)
    found = [*breaches(result.setup, result.record, "settles")]
    return [each.why for each in (*found, recovery.trouble(result.record.duration)) if each]


def tangle(cells=12, density=0.55, **each):
    """A random graph that no map could show. Its parts are sparse, or cliques."""
    rng, ids = random.Random(0), [f"c{i}" for i in range(cells)]
    network = graph(
        *(p for p in itertools.combinations(ids, 2) if rng.random() < density), cells=ids
    )
    return replace(network, cells=tuple(replace(cell, **each) for cell in network.cells))
