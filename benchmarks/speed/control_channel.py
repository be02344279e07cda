"""What a frame costs under each `--mac`, beside one under `none` with the same bit rate."""

import statistics
import time

from meter import HERE

import cochannel

NETWORK = "random:cells=50,range=0.35,seed=1"
SECONDS, TURNS = 300, 5


def cost(mac):
    """In CPU-seconds for each frame."""
    options = {"virtual": True, "central": False, "duration": SECONDS, "bitrate": 9600}
    began = time.process_time()
    result = cochannel.run(NETWORK, f"{HERE / 'poisson.py'}:Poisson", mac=mac, **options)
    return (time.process_time() - began) / result["air"]["transmissions"]


def mac(arguments):
    print("\nVirtual, a frame on a shared control channel against one under --mac none")
    cost("none")  # This loads what the runs need.
    for name in ("aloha", "csma"):
        pairs = [(cost(name), cost("none")) for _ in range(TURNS * arguments.repeats)]
        low, ratio, high = statistics.quantiles([ours / plain for ours, plain in pairs])
        each = statistics.median(ours for ours, _ in pairs) * 1e6
        quartiles = f"with quartiles {low:.2f} and {high:.2f}"
        print(f"  {name}: {each:.0f} µs; {ratio:.2f} times the cost, {quartiles}", flush=True)
