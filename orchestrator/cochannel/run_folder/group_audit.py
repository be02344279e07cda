"""`check` for a network of several protocols, where a promise holds only within its group."""

from collections.abc import Collection
from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.measure.checker import Findings
from cochannel.networks import Network
from cochannel.run_folder.reading import Stored


def stored_groups(stored: Stored) -> dict[str, list[str]]:
    """The cells of each. A name here is only text: no protocol is loaded."""
    groups = {}
    for name in stored.value("groups", kind=dict) or ():
        cells = stored.value("groups", name, "cells", kind=list)
        if cells is None or not all(isinstance(cell, str) for cell in cells):
            raise InputError(f"group {quoted(name)} needs a list of ids in cells", stored.path)
        groups[name] = cells
    return groups


def is_partition(network: Network, groups: dict[str, list[str]]) -> bool:
    """Otherwise a cell could escape every promise."""
    return sorted(cell for cells in groups.values() for cell in cells) == sorted(network.own)


def within(network: Network, findings: Findings, cells: Collection[str]) -> Findings:
    """Only what these cells did to each other, and to fixed cells."""
    known = network.fixed.union(cells)
    return replace(
        findings,
        conflicts=[pair for pair in findings.conflicts if known.issuperset(pair)],
        collisions=[c for c in findings.collisions if known.issuperset((c.cell, c.other))],
    )
