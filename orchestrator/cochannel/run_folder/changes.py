"""The change list: each AP whose channel is to be set, with its old and its new one."""

from cochannel.networks import Assignment, Network
from cochannel.networks.band import blocks_of, dfs_moves
from cochannel.networks.wifi.channels import label

CHANGES = "changes.csv"


def change_rows(network: Network, assignment: Assignment) -> list[list[str]]:
    """Under their header. An AP that had no channel was `auto`, and one with none is `off`.

    There are columns for the extents of bonded channels and for moves onto DFS, if there are any.
    """
    held = {cell: assignment.get(cell, []) for cell in network.ids}
    more: dict[str, dict[str, str]] = {}
    for key, there in (("area", network.areas), ("floor", network.floors)):
        if there:
            more[key] = {cell.id: str(getattr(cell, key)) for cell in network.cells}
    if blocks := blocks_of(network, held):
        more["block"] = {cell: f"{low} to {high}" for cell, (low, high) in blocks.items()}
    if moves := dfs_moves(network, held):
        more["dfs"] = dict.fromkeys(moves, "DFS")
    rows = [["ap", "old_channel", "new_channel", *more]]
    for cell in network.cells:
        old, new = [] if cell.channel is None else [cell.channel], held[cell.id]
        if old != new:
            channels = [labels(network, old) or "auto", labels(network, new) or "off"]
            rows.append([cell.id, *channels, *(each.get(cell.id, "") for each in more.values())])
    return rows


def labels(network: Network, channels: list[int]) -> str:
    return " ".join(label(network.spectrum, channel) for channel in channels)
