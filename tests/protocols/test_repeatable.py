import json
import os
import subprocess
import sys

import cochannel
from harness import SMALL

STUDY = """
import json, sys, cochannel
runs = [
    cochannel.run(
        "random:cells=14,range=0.5,seed=3", protocol, virtual=True, seed=4, loss=0.2, burst=2,
        latency=0.05, jitter=0.05, duplicate=0.1, reorder=0.1, clock_offset=0.01, clock_drift=20,
        random_faults=4, central="mif" not in protocol, out=f"{sys.argv[1]}/{protocol}",
    )
    for protocol in ("dlf", "dha", "mif", "mif-local", "central", "ch")
]
print(json.dumps(runs))
"""


def test_virtual_runs_repeat_byte_for_byte_whatever_the_hash_seed(tmp_path):
    def study(hash_seed):
        folder = tmp_path / hash_seed
        printed = subprocess.run(
            [sys.executable, "-c", STUDY, str(folder)],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            stdout=subprocess.PIPE,
            check=True,
        ).stdout
        return printed, {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("*/*")}

    printed, files = study("1")
    assert all(run["faults"] and run["messages"]["lost"] for run in json.loads(printed))
    assert "ch/timeline.csv" in files
    assert study("2") == (printed, files)


def test_the_seed_decides_the_tie_breaks():
    runs = [cochannel.run(SMALL, virtual=True, central=False, seed=seed) for seed in range(5)]
    assert len({json.dumps(run["assignment"]) for run in runs}) > 1
