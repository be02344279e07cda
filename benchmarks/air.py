"""What the model of the air costs, and how near it is to ns-3.

python benchmarks/air.py observing    # a run that observes, over one that only switches
python benchmarks/air.py scale        # scoring towers of APs by csma
python benchmarks/air.py ns3 FILE...  # against CSV files of ns-3's results
"""

import argparse
import csv
import itertools
import json
import math
import resource
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cochannel
from wifi import tower

SWITCHING = """
from cochannel_agents.api import Protocol

class Switching(Protocol):
    senses = True
    exclusive = False

    def on_start(self):
        self.set_timer("switch", self.now + 0.1 * self.random.random())

    def on_timer(self, name):
        {observe}
        self.tune(self.random.choice(self.settings.channels))
        self.set_timer("switch", self.now + 0.1)
"""
NS3_LOSS = "import math\ndef loss(metres):\n    return 46.6777 + 35 * math.log10(metres)\n"
ALONE_MBPS = 30.5


def cpu_seconds(call, *args, **options):
    began = time.process_time()
    call(*args, **options)
    return time.process_time() - began


def observing(folder):
    """Without a flag, only the run that observes is scored, so it also pays for that."""
    for name, line in (("only", "pass"), ("feels", "self.radio.observe()")):
        (folder / f"{name}.py").write_text(SWITCHING.format(observe=line))
    network = "random:cells=50,side=200,range=38,seed=0"
    indoors = {"band": "5", "channels": "36,40,44,48", "path_loss": "exponent:3.5"}
    for title, duration, repeats, options in (
        ("no flag", 30, 5, {"channels": 4}),
        ("shannon", 30, 5, indoors),
        ("csma", 5, 1, indoors | {"throughput": "csma"}),
    ):
        options |= {"virtual": True, "central": False, "duration": duration}
        both = [f"{folder / name}.py:Switching" for name in ("only", "feels")]
        cochannel.run(network, both[1], **options | {"duration": 0.2})  # Loads the libraries.
        pairs = [
            [cpu_seconds(cochannel.run, network, protocol, **options) for protocol in both]
            for _ in range(repeats)
        ]
        ratios = sorted(feels / only for only, feels in pairs)
        each = statistics.median(feels for _, feels in pairs) / (500 * duration)
        spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
        print(
            f"{title}: {statistics.median(ratios):.2f} times ({spread}); {each * 1e6:.0f} us a step"
        )


def scale(folder):
    """The first tower is scored twice, so that loading the compiled loop is left out."""
    last = None
    for aps in (200, 200, 2_000, 20_000):
        (folder / "aps.csv").write_text("\n".join(tower(aps, 10, 0)))
        options = {"band": "2.4", "path_loss": "tgax", "range": 25, "throughput": "csma"}
        network = cochannel.load_network(
            folder / "aps.csv", columns="floor=floor,channel=now_2.4", **options
        )
        seconds = cpu_seconds(cochannel.info, network)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        growth = f", {seconds / last:.1f} times the last" if aps > 200 else ""
        print(f"{aps:,} APs: {seconds:.2f} s{growth}, {peak:.0f} MiB at the peak")
        last = seconds


def against_ns3(folder, file):
    """The columns are layout, plan, x, y, client_x, client_y, channel and ns3_mbps."""
    (folder / "loss.py").write_text(NS3_LOSS)
    plans, roles = defaultdict(list), ("x", "y", "client_x", "client_y", "channel")
    with open(file) as text:
        for row in csv.DictReader(text):
            plans[row["layout"], row["plan"]].append(row)
    theirs = {key: [float(row["ns3_mbps"]) for row in rows] for key, rows in plans.items()}
    for model in ("shannon", "csma"):
        ours = {}
        for key, rows in plans.items():
            lines = [",".join(roles), *(",".join(map(row.get, roles)) for row in rows)]
            (folder / "aps.csv").write_text("\n".join(lines))
            options = {"band": "5", "path_loss": f"{folder / 'loss.py'}:loss", "throughput": model}
            found = cochannel.info(folder / "aps.csv", columns={r: r for r in roles}, **options)
            ours[key] = list(found["present"]["throughput_by_cell"].values())
        errors = [abs(a - b) for key in plans for a, b in zip(ours[key], theirs[key], strict=True)]
        figures = {"plans": len(plans), "error": round(statistics.fmean(errors) / ALONE_MBPS, 3)}
        for name, mean in (("by geometric mean", _geometric), ("by total", sum)):
            right = [
                mean(ours[a]) > mean(ours[b])
                for a, b in itertools.permutations(plans, 2)
                if a[0] == b[0] and mean(theirs[a]) > 1.02 * mean(theirs[b])
            ]
            figures[name] = f"{sum(right)} of {len(right)}"
        print(file, model, json.dumps(figures))


def _geometric(rates):
    """One starved AP must not make it 0."""
    return math.exp(statistics.fmean(math.log(max(rate, 0.1)) for rate in rates))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["observing", "scale", "ns3"])
    parser.add_argument("files", nargs="*")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if given.what == "ns3":
            for file in given.files:
                against_ns3(Path(name), file)
        else:
            {"observing": observing, "scale": scale}[given.what](Path(name))


if __name__ == "__main__":
    main()
