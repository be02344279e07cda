"""From the end points of fixed links to the separations between them (Yilmaz et al. 2016)."""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from cochannel.inputs import limits
from cochannel.networks.fixed_links.equipment import MIN_DISTANCE_M, Equipment, Floats
from cochannel.networks.fixed_links.equipment_file import read_equipment
from cochannel.networks.generators.recipe import Recipe
from cochannel.networks.linking import on_unit_sphere
from cochannel.networks.model import Cell, Network, Separation
from cochannel.networks.reading_options import Options
from cochannel_agents.core.geometry import EARTH_RADIUS_M, Position

_SIDE_M = 100_000.0
_LONGEST_M = 20_000.0
_CLUSTER_M = 1_000.0
_CLUSTERS = 22


def random_links(recipe: Recipe, options: Options) -> Network:
    """Two-way hops of up to 20 km between clusters 1 km across, in a square of 100 km.

    Cells 2i and 2i + 1 are the two directions of hop i.
    """
    count = recipe.within("count", 1, limits.MAX_FIXED_LINKS)
    draw = Random(recipe.whole("seed")).random

    def near(centre: Position, least: float, most: float) -> Position:
        """Evenly over a ring."""
        radius = math.sqrt(least**2 + draw() * (most**2 - least**2))
        angle = draw() * math.tau
        return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)

    # Each cluster is placed within a hop of an earlier one, so that the network hangs together.
    clusters = [(_SIDE_M / 2, _SIDE_M / 2)]
    while len(clusters) < _CLUSTERS:
        centre = near(clusters[int(draw() * len(clusters))], 0, _LONGEST_M - _CLUSTER_M)
        inside = all(_CLUSTER_M < at < _SIDE_M - _CLUSTER_M for at in centre)
        if inside and all(math.dist(centre, other) > _LONGEST_M / 2 for other in clusters):
            clusters.append(centre)
    routes = [
        (a, b) for a in clusters for b in clusters if 0 < math.dist(a, b) <= _LONGEST_M - _CLUSTER_M
    ]
    cells: list[Cell] = []
    while len(cells) < count:
        a, b = (near(at, 0, _CLUSTER_M / 2) for at in routes[int(draw() * len(routes))])
        cells += [Cell(str(len(cells)), a, receiver=b), Cell(str(len(cells) + 1), b, receiver=a)]
    return link_network(cells[:count], False, read_equipment(options.radio))


def link_network(cells: Sequence[Cell], geographic: bool, equipment: Equipment) -> Network:
    """Each pair is kept as far apart as the worse of its two directions of interference needs."""
    transmitters = _in_space([cell.position for cell in cells], geographic)
    receivers = _in_space([cell.receiver for cell in cells], geographic)
    beams = _unit(receivers - transmitters)
    received = np.empty((len(cells), len(cells)))
    for source, transmitter in enumerate(transmitters):
        paths = receivers - transmitter
        metres = np.linalg.norm(paths, axis=1)
        # Antennas on one mast have no bearing to each other, and count as side by side.
        towards = _unit(paths) * (metres >= MIN_DISTANCE_M)[:, None]
        received[source] = equipment.received_dbm(
            metres, _degrees(towards @ beams[source]), _degrees((towards * beams).sum(axis=1))
        )
    steps = equipment.steps_for(np.maximum(received, received.T) - equipment.sensitivity_dbm)
    a, b = np.nonzero(np.triu(steps, 1))
    separations = tuple(map(Separation, a.tolist(), b.tolist(), steps[a, b].tolist()))
    raster = equipment.raster
    return Network(
        tuple(cells),
        tuple(each[:2] for each in separations),
        geographic=geographic,
        separations=separations,
        listed=True,
        raster=raster,
        notes=(
            f"each fixed link is a cell; channels are {raster.bandwidth_mhz:g} MHz wide, every "
            f"{raster.step_mhz:g} MHz from {raster.start_mhz:g} MHz",
        ),
    )


def _in_space(positions: Sequence[Position | None], geographic: bool) -> Floats:
    """In metres. On the globe a path is the straight line between its ends."""
    points: Floats = np.array(positions, float)
    return EARTH_RADIUS_M * on_unit_sphere(points).T if geographic else points


def _unit(vectors: Floats) -> Floats:
    lengths: Floats = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    units: Floats = vectors / lengths
    return units


def _degrees(cosines: Floats) -> Floats:
    angles: Floats = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    return angles
