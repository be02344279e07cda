"""The problem model, its generators and its file readers."""

from typing import TYPE_CHECKING

from cochannel.networks.model import Assignment, Cell, Network
from cochannel.networks.problem_kind import ProblemKind

__all__ = ["Assignment", "Cell", "Network", "ProblemKind", "load_network"]

if TYPE_CHECKING:
    from cochannel.networks.load import load_network
else:

    def __getattr__(name: str) -> object:
        """The readers load on first use, since an agent with no network file needs none."""
        if name != "load_network":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cochannel.networks.load import load_network

        return load_network
