"""Speed beside other tools, and size and growth. docs/measurements/speed.md gives the method.

    python benchmarks/speed                          beside mango, SimPy and a bare loop
    python benchmarks/speed --parts scale --sites opencellid_luxembourg_270.csv
    python benchmarks/speed --parts virtual --repeats 3

It needs Linux, Mosquitto and psutil. The first run installs its peers in benchmarks/speed/.venv.
"""

import argparse
import compileall
import os
import sys

import control_channel
import peer
import scale
from meter import HERE, BenchmarkError

import cochannel
import cochannel_agents

GROUPS = {
    "peer": (peer.live, peer.packed, peer.virtual, peer.simpy, peer.limit, control_channel.mac),
    "scale": (scale.size, scale.city, scale.growth, scale.memory, scale.day),
}
PARTS = GROUPS | {part.__name__: (part,) for group in GROUPS.values() for part in group}


def parts(text):
    if unknown := set(text.split(",")) - set(PARTS):
        raise argparse.ArgumentTypeError(f"no part {min(unknown)!r}; there are {', '.join(PARTS)}")
    return list(dict.fromkeys(part for name in text.split(",") for part in PARTS[name]))


def at_least(least):
    def number(text):
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}")
        return int(text)

    return number


def main():
    parser = argparse.ArgumentParser(
        "python benchmarks/speed",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    add = parser.add_argument
    add("--parts", type=parts, default="peer", help=f"some of {','.join(PARTS)}")
    add("--repeats", type=at_least(1), default=1, help="print the median of this many runs")
    add("--staggered", action="store_true", help="agents announce in turn, and not all at once")
    add("--sites", help="the site list for the part `city`")
    add("--range", type=float, default=200, help="its range in metres (200)")
    add("--long", type=at_least(10), default=120, help="seconds for the part `memory` (120)")
    arguments = parser.parse_args()
    if sys.platform != "linux":
        sys.exit("error: this benchmark reads Linux's counters")
    print(f"{len(os.sched_getaffinity(0))} cores, with a load average of {os.getloadavg()[0]:.1f}")
    if set(arguments.parts) & {peer.live, peer.packed, peer.virtual}:
        print(f"plain and tuned are two uses of {peer.MANGO}. A ratio above 1 is in our favour")
    for folder in (*cochannel.__path__, *cochannel_agents.__path__):  # As pip does for mango.
        compileall.compile_dir(folder, quiet=2)
    compileall.compile_dir(HERE, maxlevels=0, quiet=2)
    failed = False
    for part in arguments.parts:
        try:
            part(arguments)
        except BenchmarkError as error:
            print(f"error: {part.__name__}: {error}", file=sys.stderr)
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
