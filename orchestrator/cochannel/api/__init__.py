"""The Python API. Each function returns what its command prints with `--json`."""

from cochannel.api.comparisons import compare
from cochannel.api.environments import env
from cochannel.api.plans import check, info, plan
from cochannel.api.runs import run
from cochannel.api.simulations import Simulation
from cochannel.networks import load_network

__all__ = ["Simulation", "check", "compare", "env", "info", "load_network", "plan", "run"]
