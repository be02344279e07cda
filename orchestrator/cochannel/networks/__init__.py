"""The problem model, its generators and its file readers."""

from cochannel.networks.load import load_network
from cochannel.networks.model import Assignment, Cell, Network
from cochannel.networks.problem_kind import ProblemKind

__all__ = ["Assignment", "Cell", "Network", "ProblemKind", "load_network"]
