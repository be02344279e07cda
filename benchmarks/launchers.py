"""What a run costs on ssh hosts and in containers, beside a local one.

    python benchmarks/launchers.py [--repeats 5] [--cell-image IMAGE]

It makes three sshd hosts on this machine, so it needs root. With an image, it measures Docker too.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parent.parent / "tests"))

import cochannel
from ssh_hosts import lack, ssh_hosts

NETWORK = "random:cells=50,range=0.35,seed=0"
LOAD = {"protocol": "dha", "t_max": 0.5, "t_sense": 0.025, "round": 0.5, "duration": 12}
STEADY_FROM_S = 6


def measured(**options):
    """Seconds until all cells are started, and the launcher's own cost once they all hop."""
    began, marks = time.perf_counter(), {}

    def watch(progress):
        if progress.time is not None:
            marks.setdefault("start", time.perf_counter() - began - progress.time)
            name = "last" if "first" in marks else "first"
            if progress.time >= STEADY_FROM_S:
                marks[name] = time.process_time(), progress.time

    result = cochannel.run(NETWORK, central=False, _watch=watch, **options)
    if not result["complete"]:
        sys.exit(f"the record is incomplete: {result['warnings']}")
    if "last" not in marks:
        return {"start": marks["start"]}
    cpu, seconds = (last - first for first, last in zip(marks["first"], marks["last"], strict=True))
    deliveries = 2 * result["links"] * seconds / LOAD["t_max"]
    return {
        "cpu": cpu / deliveries,
        "latency": result["latency_s"]["median"],
        "clock": max(host["clock_uncertainty_s"] for host in result["hosts"]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cell-image")
    given = parser.parse_args()
    if cause := lack():
        sys.exit(cause)
    with tempfile.TemporaryDirectory() as folder, ssh_hosts(Path(folder)) as (hosts, config):
        over_ssh = {"on": [host.url for host in hosts], "ssh_config": config}
        places = {"local": {}, "ssh, first run": over_ssh, "ssh, warm": over_ssh}
        if given.cell_image:
            places["docker"] = {"on": "docker", "cell_image": given.cell_image}
        measured(duration=0.01)  # For the imports.
        starts = {name: [] for name in places}
        for _ in range(given.repeats):  # In turns, so that a slow period falls on all.
            for host in hosts:
                shutil.rmtree(host.home / ".cache", ignore_errors=True)
            for name, options in places.items():
                starts[name].append(measured(duration=0.01, **options)["start"])
        print("| Where | Start-up, s | Against local | Latency, ms | Clocks, ms | Launcher, µs |")
        print("|---|---|---|---|---|---|")
        for name, options in places.items():
            start, steady = median(starts[name]), measured(**LOAD, **options)
            print(
                f"| {name} | {start:.2f} | {start / median(starts['local']):.2f} "
                f"| {steady['latency'] * 1e3:.1f} | {steady['clock'] * 1e3:.1f} "
                f"| {steady['cpu'] * 1e6:.0f} |"
            )


if __name__ == "__main__":
    main()
