"""The mean throughput of MIF in virtual time, on the layouts of Qin, Guo and Berry (2005).

python benchmarks/mif_study.py [--seeds 100]
"""

import argparse
from statistics import fmean

import cochannel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    print("| APs | Total, Mbit/s | Worst AP, Mbit/s |\n|---|---|---|")
    for aps in (25, 50):
        runs = [
            cochannel.run(
                f"random:cells={aps},side=100,seed={s}", "mif", virtual=True, central=False, seed=s
            )
            for s in range(options.seeds)
        ]
        total = fmean(run["throughput_mbps"] for run in runs)
        worst = fmean(run["worst_throughput_mbps"] for run in runs)
        print(f"| {aps} | {total:.2f} | {worst:.2f} |", flush=True)


if __name__ == "__main__":
    main()
