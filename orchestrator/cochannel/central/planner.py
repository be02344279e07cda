"""What the central agent asks of a planner. There is one for each kind of allocation."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic

from cochannel.central.membership import Membership
from cochannel_agents.core.messages import Allocation, Report
from cochannel_agents.core.settings import Settings


class Planner(Generic[Allocation]):
    """It decides who gets what. It sends no message and has no timer."""

    replans: ClassVar[bool] = True
    """Whether cells that are on the air are moved for a better plan."""

    def __init__(self, cells: Membership[Allocation], settings: Settings) -> None:
        self.cells, self.settings = cells, settings

    def on_report(self, cell: str, report: Report[Allocation]) -> None:
        """The latest report of a cell has come."""

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        """The slow work of planning for these cells, none of which has a neighbour on the air."""
        raise NotImplementedError

    def offers_from(self, result: Any) -> dict[str, Allocation | None]:
        """What that work offers each cell, in the order in which they are to be answered."""
        return dict(result)

    def fit(self, cell: str, offer: Allocation | None) -> Allocation | None:
        """The offer if it clashes with no neighbour, and otherwise something that does not."""
        raise NotImplementedError

    # The rest is for a planner that `replans`.

    def cost(self, plan: Mapping[str, Allocation | None]) -> tuple[int, ...]:
        """Less is better."""
        raise NotImplementedError

    def proposal_from(self, result: Any) -> dict[str, Allocation | None]:
        """As `offers_from`, for cells that are on the air and may stay as they are."""
        return self.offers_from(result)

    def on_move(self, plan: Mapping[str, Allocation | None]) -> None:
        """The proposal is taken."""

    def is_absent(self, cell: str) -> bool:
        """Whether it has never been heard of on the air, and so holds nothing."""
        return False

    def must_move_all(self) -> bool:
        """Whether every grant must be recalled, for a reason other than healing."""
        return False

    def on_recall_of_all(self) -> None:
        """Every grant is about to be recalled."""
