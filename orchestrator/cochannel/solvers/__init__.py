"""Central solvers: a network goes in, an assignment and a bound come out."""

from cochannel.solvers.methods import METHODS, Solution, method_for, solve
from cochannel.solvers.planning import Tuning

__all__ = ["METHODS", "Solution", "Tuning", "method_for", "solve"]
