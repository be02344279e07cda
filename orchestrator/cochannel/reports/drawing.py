"""`draw`: what it takes as a network and as an assignment."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from cochannel.api.sources import OnNetwork, as_in_result
from cochannel.errors import InputError
from cochannel.inputs.wording import listed, quoted
from cochannel.networks import Network
from cochannel.options.declaring import File, keywords
from cochannel.options.reading import Reading
from cochannel.options.signatures import taking
from cochannel.reports.picture import picture
from cochannel.results.wifi import present_plan, with_widths
from cochannel.run_folder.reading import Stored, read_result

_LEGEND_COLUMNS = 5


@dataclass
class Draw(OnNetwork):
    """The arguments of `draw`."""

    result: Mapping[Any, Any] | File | None = None
    ax: Axes | None = None
    _: KW_ONLY
    numbers: bool | None = None
    ids: bool = False
    legend: bool = True


@taking(Draw)
def draw(asked: Draw) -> Axes:
    """Draw a network with its channels on `ax`, by default pyplot's current axes, and give those.

    `result` is that of `run` or `plan`, its file or folder, or a mapping from cells to channels.
    `numbers` writes the channels in the cells, by default if they fit. `ids` names the cells.
    """
    stored = None if asked.result is None else _stored(asked.result)
    if stored is None or isinstance(asked.network, Network):
        network = asked.loaded()
    else:
        network = as_in_result(asked.network, stored, **keywords(asked, Reading))
    held = stored.assignment if stored else present_plan(network) if network.has_present else None
    if strangers := [quoted(cell) for cell in held or () if cell not in network.index]:
        raise InputError(f"not cells of this network: {listed(strangers, 5)}")
    if (axes := asked.ax) is None:
        from matplotlib import pyplot

        axes = pyplot.gca()
    handles = picture(axes, network, held, asked.numbers, asked.ids)
    if handles and asked.legend:
        tight: Any = {"columnspacing": 0.8, "handletextpad": 0.3, "handlelength": 1.2}
        key = axes.legend(
            handles=handles, loc="upper center", ncols=_LEGEND_COLUMNS, fontsize=7, **tight
        )
        share = min(0.4, key.get_window_extent().height / axes.get_window_extent().height)
        (left, low), (_, high) = axes.dataLim.get_points()  # It must cover no cell.
        axes.update_datalim([(left, high + (high - low) * 1.2 * share / (1 - share))])
        axes.autoscale_view()
    return axes


def _stored(result: Mapping[Any, Any] | File) -> Stored:
    if isinstance(result, str | os.PathLike):
        return read_result(Path(result))
    summary = dict(result) if isinstance(result.get("assignment"), Mapping) else {}
    given = summary["assignment"] if summary else result
    summary["assignment"] = {str(cell): _channels(cell, on) for cell, on in given.items()}
    return Stored(Path("result"), summary, with_widths(summary), None)


def _channels(cell: object, on: object) -> list[int]:
    channels: list[Any] = list(on) if isinstance(on, Iterable) else [] if on is None else [on]
    if not all(isinstance(each, Integral) and int(each) >= 0 for each in channels):
        raise InputError(f"cell {quoted(str(cell))} must have a channel number, or a list of them")
    return list(map(int, channels))
