"""Short ways to build networks and runs in tests."""

import itertools
import random
from dataclasses import replace

from cochannel.faults.model import Fault, Kind, Scenario, in_order
from cochannel.faults.random_schedules import random_faults, random_primaries
from cochannel.networks import Cell, Network, load_network
from cochannel.options.running import RunOptions
from cochannel.results.evaluation import evaluate
from cochannel.runners.virtual import run_virtual
from cochannel.setup.building import run_setup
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
    return evaluate(setup, run_virtual(setup))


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


def ordeal(seed, protocol, cls=None, **options):
    """A random small network under random impairments and faults, some of them never repaired.

    The summary gains `beside_free`: see `silent_beside_a_free_channel`.
    """
    rng = random.Random(seed)
    size = rng.randint(2, 12)
    if rng.random() < 0.5:
        network = load_network(f"random:cells={size},range={rng.uniform(0.3, 0.9)},seed={seed}")
    else:
        ids, density = [f"c{i}" for i in range(size)], rng.uniform(0.2, 1)
        pairs = [p for p in itertools.combinations(ids, 2) if rng.random() < density]
        network = graph(*pairs, cells=ids)
    latency = rng.choice([0, 0.01, 0.2])
    planned = protocol in ("central", "ch")
    window = rng.choice([2, 8, 100])
    faults = list(
        random_faults(network.ids, rng.randint(0, 6), window, seed, central=planned, broker=True)
    )
    # A restarted central agent waits for every known cell, so then all deaths are repaired.
    if rng.random() < 0.3 and not any("" in f.cells for f in faults):
        faults.append(fault(round(rng.uniform(0, 3), 3), "crash", rng.choice(network.ids)))
    loss = rng.choice([0, 0.1, 0.3, 0.4])
    extras = _hopping_ordeal(seed, protocol, network, window, faults)
    result = play(
        network,
        protocol,
        faults,
        **(extras or _tight_band(seed, protocol, network)) | options,
        cls=cls,
        seed=seed,
        loss=loss,
        burst=rng.choice([1, 1, 2]),
        latency=latency,
        jitter=latency * rng.random(),
        duplicate=rng.choice([0, 0.2]),
        reorder=rng.choice([0, 0.2]),
    )
    result.summary["beside_free"] = silent_beside_a_free_channel(network, result)
    return result


def _tight_band(seed, protocol, network):
    """Two in three runs get a band that is about as wide as they need, or narrower."""
    rng = random.Random(f"band {seed}")
    if PROTOCOLS[protocol].objective != "count" or rng.random() < 1 / 3:
        return {}
    return {"channels": rng.randint(1, 2 + max(map(len, network.neighbours)))}


def silent_beside_a_free_channel(network, result):
    """Silent cells with a channel that no neighbour uses, or for hopping cells has lately used.

    A dead neighbour excuses a cell, which cannot tell it from one that is cut off and on the air.
    Any dead cell pins a hopping schedule.
    """
    summary, settings = result.summary, result.summary["settings"]
    used = {cell: set(channels) for cell, channels in summary["assignment"].items()}
    since = summary["duration_s"] - 10 * settings["t_max"]
    for time, cell, channels in result.timeline if summary["hopping"] else ():
        used[cell].update(channels if time >= since else ())
    found = []
    for cell in summary["silent"]:
        near = [network.ids[other] for other in network.neighbours[network.index[cell]]]
        taken = set().union(*(used[other] for other in near))
        free = settings["channels"] is None or set(settings["channels"]) - taken
        if free and not any(summary["hopping"] or dead in near for dead in summary["absent"]):
            found.append(cell)
    return found


def _hopping_ordeal(seed, protocol, network, window, faults):
    """Adds primary users and latecomers to `faults`, and gives further options."""
    if not PROTOCOLS[protocol].hops:
        return {}
    rng = random.Random(f"hopping {seed}")
    faults += random_primaries(network, range(1, 7), rng.choice([0, 0, 2, 6]), window, seed)
    untouched = [c for c in network.ids if not any(c in f.cells for f in faults if not f.channel)]
    for cell in untouched[: rng.choice([0, 1, 3])]:
        faults.append(fault(round(rng.uniform(0, window), 3), "join", cell))
    options = {"channels": rng.choice([None, None, None, 3, 8])}
    return options | ({"horizon": rng.choice([0, 1, 2, "all"])} if protocol == "drh" else {})


def ordeal_failures(summary):
    """What an ordeal got wrong: safety throughout, and recovery afterwards."""
    protocol, failures = summary["protocol"], []
    if protocol not in ("dha", "mif", "mif-local"):
        failures += ["acquaintances collided"] * bool(summary["collisions_between_acquaintances"])
        failures += ["conflicts at the end"] * bool(summary["conflicts"])
    if hopping := summary["hopping"]:
        failures += ["stayed past t_max"] * bool(hopping["overstays"])
        allowed = summary["settings"]["t_max"] + hopping["tolerance_s"]
        failures += ["stayed over a primary user"] * (
            hopping["longest_primary_overlap_s"] > allowed
        )
    if beside_free := summary.get("beside_free"):
        failures.append(f"silent beside a free channel: {beside_free}")
    narrow = summary["settings"]["channels"] and summary["objective"] == "count"
    if summary["converged_s"] is None or (summary["silent"] and not narrow):
        failures.append(f"stuck {summary['stuck']}, silent {summary['silent']}")
    return failures
