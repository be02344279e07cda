"""Central solvers: a network goes in, an assignment and a bound come out."""

from cochannel.solvers.methods import METHODS, Solution, solve

__all__ = ["METHODS", "Solution", "solve"]
