"""Sensing between ssh hosts, each with a clock of its own."""

import cochannel
from air.wlans import BEST, PROBES, assert_as_published, four_wlans
from live.rig import faults_file
from live.test_live_sensing import channels, last, play
from senders import POISSON, offering


def test_scans_cross_hosts_as_in_virtual_time(lab, tmp_path):
    hosts, config = lab
    faults = faults_file(
        tmp_path,
        (0.3, "partition", "0"),
        (0.5, "pause", "1"),
        (0.8, "crash", "2"),
        (1, "join", "3"),
    )
    options = {"network": "random:cells=6,range=2", "faults": faults, "duration": 3.5, "hop": 1.5}
    play(virtual := tmp_path / "virtual", "Scanning", virtual=True, **options)
    on = ",".join(host.url for host in hosts)
    play(live := tmp_path / "live", "Scanning", on=on, ssh_config=config, **options)
    assert channels(last(virtual, "0")) == [12, 14, 15, 16]
    assert [last(live, cell) for cell in "0345"] == [last(virtual, cell) for cell in "0345"]


def test_cells_on_other_hosts_feel_what_they_are_scored(lab, tmp_path):
    hosts, config = lab
    network, options = four_wlans(tmp_path)
    options |= {"on": ",".join(host.url for host in hosts), "ssh_config": config, "set": BEST}
    options |= {"channels": "1,2,3", "central": False, "duration": 3}
    assert_as_published(cochannel.run(network, f"{PROBES}:Planned", **options))


def test_frames_of_cells_on_two_hosts_collide(lab):
    hosts, config = lab
    where = {"on": ",".join(host.url for host in hosts), "ssh_config": config, "duration": 3}
    air = cochannel.run("line:cells=2", POISSON, mac="aloha", **offering(1, 2, 9600), **where)[
        "air"
    ]
    assert air["collided"] > 0 < air["receptions"]
