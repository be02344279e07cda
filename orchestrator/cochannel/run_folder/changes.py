"""The change list: each AP whose channel is to be set, with its old and its new one."""

from cochannel.networks import Assignment, Network
from cochannel.networks.wifi.channels import label

CHANGES = "changes.csv"


def change_rows(network: Network, assignment: Assignment) -> list[list[str]]:
    """Under their header. An AP that had no channel was `auto`, and one with none is `off`."""
    places = ["area"] * bool(network.areas) + ["floor"] * bool(network.floors)
    rows = [["ap", "old_channel", "new_channel", *places]]
    for cell in network.cells:
        old, new = [] if cell.channel is None else [cell.channel], assignment.get(cell.id, [])
        if old != new:
            channels = [labels(network, old) or "auto", labels(network, new) or "off"]
            rows.append([cell.id, *channels, *(str(getattr(cell, key)) for key in places)])
    return rows


def labels(network: Network, channels: list[int]) -> str:
    return " ".join(label(network.spectrum, channel) for channel in channels)
