"""How long protocols take to converge under each --mac, on 50 cells at range 0.35.

python benchmarks/mac_study.py [--protocols dlf,ch] [--graphs 30] [--bitrate 9600]
"""

import argparse
import statistics

import cochannel

FIRST_SEED = 101
"""The pacing was tuned on lower seeds."""


def runs_of(protocol, mac, given):
    for seed in range(FIRST_SEED, FIRST_SEED + given.graphs):
        network = f"random:cells=50,range=0.35,seed={seed}"
        options = {"mac": mac, "bitrate": given.bitrate, "central": protocol in ("central", "ch")}
        yield cochannel.run(network, protocol, virtual=True, seed=seed, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--protocols", default="dlf,ch,drh,mif")
    parser.add_argument("--graphs", type=int, default=30)
    parser.add_argument("--bitrate", default="9600")
    given = parser.parse_args()
    for protocol in given.protocols.split(","):
        for mac in ("none", "csma", "aloha"):
            runs = list(runs_of(protocol, mac, given))
            times = [run["converged_s"] for run in runs if run["converged_s"] is not None]
            air = {key: sum(run["air"][key] for run in runs) for key in ("collided", "receptions")}
            sent = [run["air_by_phase"]["negotiating"]["bytes"] / 1000 for run in runs]
            broken = sum(run["collisions_between_acquaintances"] for run in runs)
            print(
                f"{protocol} under {mac}: {len(times)} of {len(runs)} converged,",
                f"in {statistics.fmean(times or [float('nan')]):.1f} s",
                f"({', '.join(f'{time:.1f}' for time in times)});",
                f"{statistics.fmean(sent):.1f} kB until then;",
                f"{air['collided'] / sum(air.values()):.0%} of the copies collided;",
                f"{broken} collisions between acquaintances",
                flush=True,
            )


if __name__ == "__main__":
    main()
