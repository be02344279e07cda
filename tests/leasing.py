"""Runs of `lease` under faults."""

import random
from dataclasses import replace

from cochannel.faults.model import Scenario, in_order
from cochannel.faults.random_schedules import random_faults
from cochannel.networks import load_network
from cochannel.results.evaluation import evaluate
from cochannel.runners.virtual import run_virtual
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.impairments import Clock
from harness import fault, make_setup


def lease(network, faults=(), clocks=None, **options):
    """A virtual run, without the search for an optimum."""
    network = load_network(network) if isinstance(network, str) else network
    setup = make_setup(network, "lease", virtual=True, **options)
    setup = replace(setup, scenario=Scenario(in_order(faults), (), clocks or {}))
    return evaluate(replace(setup, central=False), run_virtual(setup))


def lease_ordeal(seed):
    """A crowded band under 30% loss, a partition, a killed spectrum broker and random outages.

    Clocks are far apart, and each drifts by all that is allowed, one way or the other.
    """
    rng = random.Random(seed)
    requests = "providers=3,demand=0-2,max_demand=2-6"
    network = load_network(f"random:cells={rng.randint(6, 20)},range=0.5,{requests},seed={seed}")
    network = replace(network, listed=seed % 4 == 0)
    ids, cut, killed = network.ids, rng.uniform(1, 15), rng.uniform(1, 20)
    side = rng.sample(ids, len(ids) // 2)
    faults = [
        *(fault(cut, "partition", *side), fault(cut + rng.uniform(2, 12), "heal", *side)),
        *(fault(killed, "crash", CENTRAL), fault(killed + rng.uniform(0, 4), "restart", CENTRAL)),
        *random_faults(ids, 3, 25, seed, central=True, broker=True),
    ]
    drift = rng.choice([1_000, 100_000])
    clocks = {
        agent: Clock(rng.uniform(-1000, 1000), rng.choice([-drift, drift]) / 1e6)
        for agent in (*ids, CENTRAL)
    }
    latency = rng.choice([0, 0.05, 0.3])
    return lease(
        network,
        faults,
        clocks,
        seed=seed,
        duration=40,
        channels=8,
        churn=0.2,
        sticky=rng.random() < 0.5,
        window=1,
        lease_term=rng.choice([2, 4, 6]),
        lease_drift=drift,
        loss=0.3,
        latency=latency,
        jitter=latency,
        duplicate=0.1,
        reorder=0.2,
    )
