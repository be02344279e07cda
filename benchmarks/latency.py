"""The latency that agents observe, beside the latency that was injected.

    python benchmarks/latency.py [--duration 10s]

The load is `dha`, whose announcements are steady and spread over the period. Discovery is counted
too: all cells speak at once then, and queue for the cores, which shows in the 95th percentile.
"""

import argparse

import cochannel
from cochannel.launchers.brokers import find_mosquitto
from cochannel.setup.model import OWN_BROKERS

NETWORK = "random:cells=8,range=0.5,seed=1"
INJECTED_MS = (0, 5)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--network", default=NETWORK)
    parser.add_argument("--duration", default="10s")
    args = parser.parse_args()
    print(f"dha on {args.network} for {args.duration}; times in ms")
    print(f"{'broker':10}" + "".join(f"{h:>10}" for h in ("injected", "median", "excess", "95%")))
    for broker in OWN_BROKERS:
        if broker == "mosquitto" and find_mosquitto() is None:
            print("mosquitto is not installed")
            continue
        for injected in INJECTED_MS:
            observed = cochannel.run(
                args.network,
                "dha",
                broker=broker,
                latency=injected / 1000,
                duration=args.duration,
                t_max=0.5,
                t_sense=0.05,
                central=False,
            )["latency_s"]
            median, p95 = observed["median"] * 1000, observed["p95"] * 1000
            row = (injected, median, median - injected, p95)
            print(f"{broker:10}" + "".join(f"{value:10.2f}" for value in row), flush=True)


if __name__ == "__main__":
    main()
