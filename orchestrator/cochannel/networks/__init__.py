"""The problem model, its generators and its file readers."""

from cochannel.networks.load import load_network
from cochannel.networks.model import Assignment, Cell, Network

__all__ = ["Assignment", "Cell", "Network", "load_network"]
