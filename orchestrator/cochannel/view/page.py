"""The view's page, as it is before it has been sent any news."""

import functools
import json
from typing import Any

from cochannel.faults.file import central_name
from cochannel.reports.layout import MOST_LINKS, Layout, layout_of
from cochannel.reports.templates import SHARED_SCRIPTS, rendered
from cochannel.results.groups import groups_on_map
from cochannel.run_folder.writing import network_text
from cochannel.view.feed import Feed
from cochannel.view.messages import ROWS_PER_CELL
from cochannel.view.viewer import Viewer

_STANDING = {"live": "Live", "virtual": "Virtual time", "watch": "Watching"}


def render(viewer: Viewer) -> str:
    title, feed, number = viewer.showing
    setup = viewer.setup
    if not feed.network.cells:
        return rendered("waiting.html", {"title": title}, ())
    layout = _layout(feed)
    shared_channel = setup and setup.settings.shares_channel
    groups = {group.name: group.cells for group in setup.groups} if setup else {}
    data: dict[str, Any] = {
        "network": number,
        "standing": _STANDING[viewer.mode],
        "ids": layout.ids,
        "fixed": [feed.network.index[cell] for cell in layout.fixed],
        "central": central_name(feed.network),
        "places": layout.places,
        "groups": groups_on_map(groups, feed.network.index),
        "links": layout.links if len(layout.links) <= MOST_LINKS else [],
        "sharing": feed.sharing,
        "only_sent": setup is None,
        "most_rows": ROWS_PER_CELL,
        "duration": 0.0,
        "sets": [[]],
        "series": [{"collided": 0} if shared_channel else {}],
        **{key: [] for key in ("faults", "collisions", "trace")},
        **dict.fromkeys(("optimum", "converged")),
    }
    content: dict[str, Any] = {
        "title": title,
        "mode": viewer.mode,
        "setup": setup,
        "kept": viewer.kept,
    }
    content |= {"data": data, "invented": layout.invented, "air_columns": True}
    scripts = [*SHARED_SCRIPTS, "live.js", *["by_hand.js"] * bool(setup)]
    return rendered("view.html", content, scripts)


@functools.lru_cache(maxsize=1)
def _layout(feed: Feed) -> Layout:
    """For cells with no positions it takes seconds, so a reload does not ask for it again."""
    return layout_of(json.loads(network_text(feed.network)))
