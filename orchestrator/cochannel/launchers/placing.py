"""Which machine each of a run's processes goes to, and starting those machines."""

import itertools
from collections.abc import Callable, Iterator

from cochannel.launchers import docker, ssh
from cochannel.launchers.bundles import shipment
from cochannel.launchers.machines import RemoteMachine
from cochannel.setup import roster
from cochannel.setup.access import Access
from cochannel.setup.model import Setup
from cochannel.setup.packing import Pack, packs
from cochannel.setup.places import DOCKER, LOCAL


def shares(setup: Setup) -> list[list[Pack]]:
    """The packs of each machine. Neighbours share one where they can."""
    network, size, place = setup.network, setup.cells_per_process, setup.place
    whole = packs(network, size)
    if place.kind == LOCAL:
        return [whole]
    if place.kind == DOCKER and len(whole) <= docker.MOST_CONTAINERS:
        return [[pack] for pack in whole]
    count = len(place.hosts) or docker.MOST_CONTAINERS
    rank = {cell: n for n, cell in enumerate(itertools.chain(*whole))}
    found = []
    for share in roster.split(roster.roster_of(network), min(count, len(rank))):
        share.sort(key=rank.__getitem__)
        found.append([tuple(share[n : n + size]) for n in range(0, len(share), size)])
    return found + [[]] * (count - len(found))


def remote_machines(
    setup: Setup, run: str, access: Access, placed: list[list[Pack]], say: Callable[[str], None]
) -> Iterator[RemoteMachine]:
    place, broker = setup.place, access.address
    bundles, arguments = shipment(setup.protocols, place.python)
    image = docker.image_for(place, bundles[0], say) if place.kind == DOCKER else ""
    for number, share in enumerate(placed):
        clean_up = []
        if place.kind == DOCKER:
            container = f"cochannel-{run}-{number + 1}"
            name = f"docker://{container}"
            command = docker.command(container, image, broker.ours, arguments)
            clean_up = ["docker", "rm", "--force", container]
        else:
            host = place.hosts[number]
            name, command = host.name, ssh.command(host, place.ssh_config, arguments)
        addresses = [access.address_for(pack[0]) for pack in share]
        yield RemoteMachine(name, command, bundles, broker, addresses, clean_up)
