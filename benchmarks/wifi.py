"""Plan a tower of APs from the command line, and measure the time and the memory that it takes.

    python benchmarks/wifi.py [--aps 2000] [--floors 10] [--seed 0]

Each floor has an AP about every 12 m, on channel 1, 6 or 11 at random. One in twenty is fixed.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PLANS = {
    "2.4 GHz": ["--band", "2.4"],
    "2.4 GHz, 50 changes": ["--band", "2.4", "--max-changes", "50"],
    "2.4 GHz, for throughput": ["--band", "2.4", "--objective", "throughput"],
    "5 GHz, 80 MHz": ["--band", "5", "--width", "80"],
}


def tower(aps, floors, seed):
    draw, across = random.Random(seed), math.ceil(math.sqrt(aps / floors))
    yield "id,x,y,floor,now_2.4,now_5,fixed"
    for ap in range(aps):
        spot, floor = divmod(ap, floors)
        x, y = (12 * each + draw.uniform(-4, 4) for each in divmod(spot, across))
        channels = f"{draw.choice([1, 6, 11])},{draw.choice([36, 52, 100, 116, 132, 149])}"
        yield f"ap{ap},{x:.1f},{y:.1f},{floor},{channels},{int(draw.random() < 0.05)}"


def measured(sites, flags):
    columns = f"floor=floor,channel=now_{flags[1]},fixed=fixed"
    command = [sys.executable, "-m", "cochannel", "plan", sites, "--columns", columns, *flags]
    command += ["--path-loss", "tgax", "--range", "25", "--json"]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), time.monotonic() - began, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for flag, default in (("--aps", 2000), ("--floors", 10), ("--seed", 0)):
        parser.add_argument(flag, type=int, default=default)
    args = parser.parse_args()
    print("| Plan | Links | Conflicts | Bound | Gbit/s | Changes | Seconds | MiB |")
    with tempfile.TemporaryDirectory() as folder:
        sites = Path(folder, "tower.csv")
        sites.write_text("\n".join(tower(args.aps, args.floors, args.seed)))
        for name, flags in PLANS.items():
            plan, seconds, memory = measured(sites, flags)
            both = plan["present"], plan
            row = [
                name,
                f"{plan['links']:,}",
                " to ".join(f"{each['conflicts']:,}" for each in both),
                f"{plan['optimum']['bound']:,}" if plan["objective"] == "interference" else "",
                " to ".join(f"{each['throughput_mbps'] / 1000:,.1f}" for each in both),
                f"{plan['changes']:,}",
                f"{seconds:.1f}",
                f"{memory:.0f}",
            ]
            print(f"| {' | '.join(row)} |", flush=True)
    print(f"load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
