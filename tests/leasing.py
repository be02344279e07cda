"""Runs of `lease`."""

from dataclasses import replace

from cochannel.faults.model import Scenario, in_order
from cochannel.networks import load_network
from cochannel.results.evaluation import evaluate
from cochannel.runners.virtual import World, run_world
from harness import make_setup


def lease(network, faults=(), clocks=None, **options):
    """A virtual run, without the search for an optimum."""
    network = load_network(network) if isinstance(network, str) else network
    setup = make_setup(network, "lease", virtual=True, **options)
    setup = replace(setup, scenario=Scenario(in_order(faults), (), clocks or {}))
    return evaluate(replace(setup, central=False), run_world(World(setup)))
