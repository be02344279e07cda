"""The kinds of problem that are solved. An objective and a network together decide which."""

from enum import Enum

from cochannel.errors import InputError
from cochannel.inputs.features import PENALTIES
from cochannel.networks.model import Network

OBJECTIVES = ("count", "span", "throughput", "demand", "interference")


class ProblemKind(Enum):
    """Each of the first four is an objective. The last three share the objective `interference`."""

    COUNT = "count"
    SPAN = "span"
    THROUGHPUT = "throughput"
    DEMAND = "demand"
    WIFI_CONFLICTS = "Wi-Fi conflicts"
    """The fewest pairs of APs in conflict, on a band that may be too small to avoid them."""
    WEIGHTED_CONSTRAINTS = "weighted constraints"
    """The least penalty, where each broken constraint is paid for once, as in CELAR."""
    PROVIDER_INTERFERENCE = "providers' interference"
    """The least penalty, where each shared channel is paid for (Subramanian et al. 2007)."""

    @staticmethod
    def of(network: Network, objective: str) -> "ProblemKind":
        if objective not in OBJECTIVES:
            choices = ", ".join(OBJECTIVES)
            raise InputError(f"unknown objective {objective!r}; choose from {choices}")
        if objective != "interference":
            return ProblemKind(objective)
        if network.wifi:
            return ProblemKind.WIFI_CONFLICTS
        if PENALTIES in network.features and not network.has_providers:
            return ProblemKind.WEIGHTED_CONSTRAINTS
        return ProblemKind.PROVIDER_INTERFERENCE

    @property
    def objective(self) -> str:
        """The name that flags and results use."""
        return self.value if self.value in OBJECTIVES else "interference"

    @property
    def brokered(self) -> bool:
        """Whether it is one of the spectrum broker's two problems."""
        return self in (ProblemKind.DEMAND, ProblemKind.PROVIDER_INTERFERENCE)

    @property
    def allows_conflicts(self) -> bool:
        """Whether any neighbours may share a channel in a valid plan."""
        return self in (
            ProblemKind.THROUGHPUT,
            ProblemKind.WIFI_CONFLICTS,
            ProblemKind.PROVIDER_INTERFERENCE,
        )
