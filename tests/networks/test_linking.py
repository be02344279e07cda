import random
from itertools import combinations

import pytest

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.networks import linking
from cochannel.networks.linking import link_by_position
from cochannel_agents.core.geometry import distance, in_range

PLACES = {
    "plane": (False, lambda r: (r.random(), r.random())),
    "grid far from the origin": (False, lambda r: (1e9 + r.randrange(9) / 10, r.randrange(9) / 10)),
    "town": (True, lambda r: (r.uniform(6, 6.01), r.uniform(49, 49.01))),
    "centimetres": (True, lambda r: (r.uniform(6, 6.0000001), r.uniform(49, 49.0000001))),
    "date line": (True, lambda r: (r.choice((-1, 1)) * r.uniform(179.99, 180), r.uniform(0, 0.01))),
    "pole": (True, lambda r: (r.uniform(-180, 180), r.uniform(89.99, 90))),
    "globe": (True, lambda r: (r.uniform(-180, 180), r.uniform(-90, 90))),
}


@pytest.fixture(autouse=True, params=["by tiles", "by a tree"])
def method(request, monkeypatch):
    if request.param == "by a tree":
        monkeypatch.setattr(linking, "_FEW_CELLS", 0)


@pytest.mark.parametrize("place", PLACES)
def test_the_search_agrees_with_the_radios_on_every_pair(place):
    geographic, draw = PLACES[place]
    rng = random.Random(0)
    positions = [draw(rng) for _ in range(110)]
    positions += positions[:10]
    apart = {
        (a, b): distance(positions[a], positions[b], geographic)
        for a, b in combinations(range(len(positions)), 2)
    }
    ranked = sorted(filter(None, apart.values()))
    for exact in (ranked[0], ranked[500], ranked[-1]):
        for reach in (exact, exact * (1 - 1e-8), exact * 3, 1e300, float("inf")):
            expected = tuple(pair for pair in apart if in_range(apart[pair], reach))
            assert link_by_position(positions, reach, geographic, "") == expected


def test_the_link_limit_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 299)
    positions = [(float(i), 0.0) for i in range(301)]
    links = link_by_position(positions[:300], 1, False, "")
    assert len(links) == 299
    assert {type(end) for link in links for end in link} == {int}
    with pytest.raises(InputError, match="shorter --range"):
        link_by_position(positions, 1, False, "")
