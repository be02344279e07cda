"""A stored snapshot keeps its meaning as the model grows."""

from dataclasses import MISSING, dataclass, field, fields, replace
from pathlib import Path
from typing import NamedTuple

import pytest

from cochannel import InputError, load_network
from cochannel.networks.formats import snapshot
from cochannel.networks.model import Cell, Network, Preference, Raster, Separation

SAMPLE = Path(__file__).parents[1] / "samples/network-1.snapshot"


@dataclass(frozen=True)
class LaterCell(Cell):
    height: float = 1.5


class LaterSeparation(NamedTuple):
    a: int
    b: int
    distance: int = 1
    exact: bool = False
    penalty: int | None = None
    guard: int = 7


@dataclass(frozen=True)
class LaterNetwork(Network):
    cells: tuple[LaterCell, ...] = field(repr=False)
    separations: tuple[LaterSeparation, ...] = ()
    terrain: str = "flat"


def test_the_sample_opens_after_fields_are_added_to_the_model(monkeypatch):
    today = load_network(SAMPLE)
    monkeypatch.setattr(snapshot, "Network", LaterNetwork)
    later = load_network(SAMPLE)
    assert (later.terrain, later.ids, later.links) == ("flat", today.ids, today.links)
    assert [(cell.demand, cell.height) for cell in later.cells] == [(3, 1.5), (1, 1.5), (1, 1.5)]
    assert len(later.separations) == 3
    assert later.separations == tuple((*each, 7) for each in today.separations)


@pytest.mark.parametrize(
    "later",
    [
        {"terrain": "hilly"},
        {"cells": (LaterCell("a", height=30.0), LaterCell("b"))},
        {"separations": (LaterSeparation(0, 1),)},
    ],
    ids=lambda later: next(iter(later)),
)
def test_a_snapshot_with_more_than_the_model_holds_is_refused(tmp_path, later):
    """An older image must not run it as a simpler network."""
    plain, path = LaterNetwork((LaterCell("a"), LaterCell("b")), ((0, 1),)), tmp_path / "a.snapshot"
    path.write_text(snapshot.snapshot_text(plain))
    assert load_network(path).ids == ("a", "b")
    path.write_text(snapshot.snapshot_text(replace(plain, **later)))
    with pytest.raises(InputError, match=r"a\.snapshot.*later release"):
        load_network(path)


def test_format_1_keeps_its_names_its_order_and_the_defaults_that_it_leaves_out():
    cell = {"id": MISSING, "demand": 1, "separation": 1}
    cell |= dict.fromkeys(("position", "allowed", "preference", "receiver", "provider"))
    cell |= dict.fromkeys(("max_demand", "group", "area"))
    network = {"name": "", "geographic": False, "listed": False, "site_penalty": 10}
    network |= dict.fromkeys(("range", "raster", "demand", "min_signal", "columns"))
    network |= dict.fromkeys(("separations", "notes", "warnings"), ())
    network |= dict.fromkeys(("cells", "links", "weights", "gains"), MISSING)
    for kind, stored in ((Cell, cell), (Network, network)):
        assert {each.name: each.default for each in fields(kind) if each.name in stored} == stored
    assert Separation._fields[:5] == ("a", "b", "distance", "exact", "penalty")
    assert Preference._fields[:2] == ("channel", "penalty")
    assert Raster._fields[:3] == ("start_mhz", "step_mhz", "bandwidth_mhz")
