"""Plans from the scans of invented fleets.

python benchmarks/from_scans.py size       # 1,000 APs, as a whole command
python benchmarks/from_scans.py quality    # against long annealing in a plain loop
"""

import argparse
import json
import math
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cochannel

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from scans.fleets import fleet, interference_dbm, one_text

OVERLAP = {0: 1, 1: 0.7, 2: 0.3, 3: 0.05}


def size(folder):
    heard = fleet(1000, 250, seed=0)
    for tool in ("iwinfo", "iw"):
        (file := folder / "fleet.txt").write_text(one_text(heard, tool))
        command = [sys.executable, "-m", "cochannel", "plan", file, "--objective", "throughput"]
        began = time.monotonic()
        result = json.loads(
            subprocess.check_output([*command, "--json"], stderr=subprocess.DEVNULL)
        )
        seconds, peak = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        print(
            f"{tool}: {file.stat().st_size / 1e6:.0f} MB, {seconds:.0f} s, "
            f"{peak.ru_maxrss / 1024:.0f} MiB at the peak, "
            f"{result['present']['interference_dbm']:.1f} to {result['interference_dbm']:.1f} dBm"
        )


def annealed(heard, steps, seed):
    """The best mean dBm that it meets."""
    rng, plan = random.Random(seed), {ap.name: ap.channel for ap in heard}
    hearers = {name: [] for name in plan}
    power = {name: dict.fromkeys((1, 6, 11), 10**-9.4) for name in plan}
    for ap, others in heard.items():
        for other, dbm in others:
            hearers.get(other.name, []).append((ap.name, 10 ** (dbm / 10)))
            for channel in power[ap.name]:
                power[ap.name][channel] += OVERLAP.get(abs(channel - other.channel), 0) * 10 ** (
                    dbm / 10
                )
    names, total, least, best = list(plan), 0.0, 0.0, dict(plan)
    for step in range(steps):
        name = rng.choice(names)
        old, new = plan[name], rng.choice([c for c in (1, 6, 11) if c != plan[name]])
        ratio = power[name][new] / power[name][old]
        for other, mw in hearers[name]:
            if (on := plan[other]) in (old, new):
                ratio *= 1 + (mw if on == new else -mw) / power[other][on]
        rise = 10 * math.log10(ratio)
        if rise < -5 * 0.04 ** (step / steps) * math.log(1 - rng.random()):
            plan[name], total = new, total + rise
            for other, mw in hearers[name]:
                power[other][old] -= mw
                power[other][new] += mw
            if total < least:
                least, best = total, dict(plan)
    return interference_dbm(heard, best)


def quality(folder):
    for seed, (aps, spacing) in enumerate([(30, 25), (60, 15), (60, 25), (100, 20), (200, 25)]):
        heard = fleet(aps, aps // 4, seed, spacing)
        (file := folder / "fleet.txt").write_text(one_text(heard))
        result = cochannel.plan(file, "throughput", _repeatable=True)
        best = min(annealed(heard, 3000 * aps, attempt) for attempt in range(2))
        before, after = (each["interference_dbm"] for each in (result["present"], result))
        print(
            f"{aps} APs, {spacing} m apart: {before:.2f} to {after:.2f} dBm; annealing {best:.2f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["size", "quality"])
    with tempfile.TemporaryDirectory() as name:
        {"size": size, "quality": quality}[parser.parse_args().what](Path(name))


if __name__ == "__main__":
    main()
