"""The problem model that every reader, solver and runner shares."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from cochannel_agents.geometry import Position

Assignment: TypeAlias = dict[str, list[int]]
"""Each cell's channels, by cell id. An empty list is a silent cell."""


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell or access point."""

    id: str
    position: Position | None = None


@dataclass(frozen=True)
class Network:
    """Cells, and the links between those that interfere on a shared channel.

    Either every cell has a position or none has. With positions, the links are the pairs within
    `range`, or all pairs if it is None.
    """

    cells: tuple[Cell, ...] = field(repr=False)
    links: tuple[tuple[int, int], ...] = field(repr=False)
    """Sorted pairs of indices into `cells`, the lower index first, each pair once."""
    name: str = ""
    range: float | None = None
    geographic: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)
    """How the source was understood, such as the columns that were used."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What was odd in the source, such as skipped rows."""

    @property
    def has_positions(self) -> bool:
        return bool(self.cells) and self.cells[0].position is not None

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(cell.id for cell in self.cells)

    @cached_property
    def index(self) -> dict[str, int]:
        return {cell: i for i, cell in enumerate(self.ids)}

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """For each cell, the indices of the cells linked to it, in ascending order."""
        found: list[list[int]] = [[] for _ in self.cells]
        for a, b in self.links:
            found[a].append(b)
            found[b].append(a)
        return tuple(map(tuple, found))
