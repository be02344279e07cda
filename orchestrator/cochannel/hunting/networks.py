"""The networks of a hunt: new ones from a generator, and parts of any."""

import functools
import pickle
from pathlib import Path
from random import Random
from typing import Any

from cochannel.errors import InputError
from cochannel.hunting.cases import works
from cochannel.hunting.target import Target
from cochannel.networks import Network, load_network
from cochannel.networks.generators.layouts import GENERATORS

USUAL_CELLS = 12
"""Few faults need more cells to show, and a run's cost grows faster than its size."""
MOST_CELLS = 100
LARGE_SHARE = 0.03
_GIVEN = "network.pickle"


def takes_seed(source: object, network: Network) -> bool:
    """Whether to generate it anew with other seeds. A large one is varied by taking parts."""
    if not isinstance(source, str) or Path(source).exists() or len(network.cells) > MOST_CELLS:
        return False
    generator = GENERATORS.get(source.partition(":")[0].strip().lower())
    return generator is not None and "seed" in generator.optional


def hand_over(network: Network, scratch: Path) -> None:
    """Pickle it for the workers. That is safe, since only this user can write to the folder."""
    (scratch / _GIVEN).write_bytes(pickle.dumps(network))


@functools.lru_cache(maxsize=1)
def _handed(scratch: Path) -> Network:
    network: Network = pickle.loads((scratch / _GIVEN).read_bytes())
    return network


def draw_network(target: Target, rng: Random, as_given: bool, size: int | None = None) -> Network:
    whole = _handed(target.scratch)
    if target.recipe and not as_given:
        source, reading = target.recipe
        name, _, keys = source.partition(":")
        kept = [key for key in keys.split(",") if key.partition("=")[0].strip().lower() != "seed"]
        recipe = f"{name}:{','.join([*kept, f'seed={rng.getrandbits(31)}'])}"
        whole = _generated(recipe, dict(reading)) or whole
    if size:
        return part_of(whole, size, rng)
    usual, chance = min(len(whole.cells), USUAL_CELLS), rng.random()
    if as_given or chance < LARGE_SHARE:
        return part_of(whole, MOST_CELLS, rng)
    return part_of(whole, usual if chance < 0.35 else rng.randint(min(2, usual), usual), rng)


def _generated(recipe: str, reading: dict[str, Any]) -> Network | None:
    try:
        return load_network(recipe, **reading)
    except InputError:  # With this seed every demand is 0, say.
        return None


def part_of(network: Network, size: int, rng: Random) -> Network:
    """Grow a part along links from a cell with a demand, and jump only when no link is left."""
    count = len(network.cells)
    if size >= count:
        return network
    needy = [index for index, cell in enumerate(network.cells) if works(cell)]
    linked = [index for index in needy if network.neighbours[index]]
    taken, frontier = set[int](), [rng.choice(linked or needy)]
    while len(taken) < size:
        cell = frontier.pop(rng.randrange(len(frontier))) if frontier else rng.randrange(count)
        if cell not in taken:
            taken.add(cell)
            frontier += network.neighbours[cell]
    return network.without({cell for index, cell in enumerate(network.ids) if index not in taken})
