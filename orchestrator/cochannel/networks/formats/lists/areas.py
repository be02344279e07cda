"""Areas, such as the maps of a venue: cells in different ones never hear each other."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cochannel.inputs.wording import columns_flag, counted, quoted
from cochannel.networks.formats.lists.columns import plain_heading
from cochannel.networks.model import Network

_HEADING = re.compile(
    "(map|area|floor|floorplan|floormap|plan|level|storey|building|venue)(id|name|no|nr|number)?"
)


def names_area(heading: str) -> bool:
    return bool(_HEADING.fullmatch(plain_heading(heading)))


def overlay_warnings(heading: str, values: Sequence[str], network: Network) -> list[str]:
    """For a column that is not used, but may say which map the x and y of each cell are on."""
    across = sum(values[a] != values[b] for a, b in network.links if values[a] and values[b])
    if not across:
        return []
    return [
        f"cells that differ in {quoted(heading)} have {counted(across, 'link')} between them: use "
        f"{columns_flag(area=heading)} if they never hear each other, or --columns area= if "
        "x and y are on one plane"
    ]


def within_areas(network: Network) -> Network:
    """Without the links and gains that a source lists between areas."""
    if (areas := network.areas) is None:
        return network
    links = tuple((a, b) for a, b in network.links if areas[a] == areas[b])
    dropped = len(network.links) - len(links)
    warnings = [f"dropped {counted(dropped, 'link')} between areas"] if dropped else []
    return replace(
        network,
        links=links,
        separations=tuple(each for each in network.separations if areas[each.a] == areas[each.b]),
        gains={(a, b): gain for (a, b), gain in network.gains.items() if areas[a] == areas[b]},
        notes=(*network.notes, f"{counted(len(set(areas)), 'area')}, with no links between them"),
        warnings=(*network.warnings, *warnings),
    )
