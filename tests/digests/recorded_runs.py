"""Digests of seeded runs of every protocol, in every form, under faults.

A change that is meant to alter no behaviour must leave them all as they are:

    python tests/digests/recorded_runs.py [FORM ...]

After a change that is meant, add --record. The faults are drawn here and not by the hunt, so that a
change to the hunt alters no digest.
"""

import argparse
import csv
import hashlib
import json
import random
import sys
import tempfile
from pathlib import Path
from unittest import mock

import cochannel
from cochannel_agents.mqtt.traffic import Tally

SEEDS = range(50)
RECORD = Path(__file__).with_name("digests.csv")
PARTS = ("messages", "timeline", "result")
OVER_TIME = ("timeline", "collisions", "series")
POLITE = f"{Path(__file__).parents[2] / 'examples/polite.py'}:Polite"

PLAIN, DEMANDS, STATIONS, WIFI = "", ",demand=1-3", ",providers=2,demand=0-2,max_demand=2-4", None
FORMS = {
    **{name: (name, PLAIN, {}) for name in ("dlf", "dha", "central", "ch", "drh")},
    **{name: (name, PLAIN, {}) for name in ("mif", "mif-local", "dsa", "mgm")},
    **{name: (name, PLAIN, {}) for name in ("random", "least-congested", "cfl")},
    "own": (POLITE, PLAIN, {}),
    "lease": ("lease", STATIONS, {}),
    "dlf with demands": ("dlf", DEMANDS, {}),
    "central with demands": ("central", DEMANDS, {}),
    "dlf on Wi-Fi": ("dlf", WIFI, {}),
    "central on Wi-Fi": ("central", WIFI, {"objective": "interference"}),
    "mif-local on Wi-Fi": ("mif-local", WIFI, {}),
    "mgm on Wi-Fi": ("mgm", WIFI, {}),
    "anneal on Wi-Fi": ("anneal", WIFI, {"set": {"steps": 48}}),
}
CENTRALISED, HOPPING = ("central", "ch", "lease"), ("dha", "ch", "drh")
HEALING = ("dlf", "central", "ch", "drh")

ADDED = {
    *("mac", "collided", "why"),
    *("throughput_by_cell", "fairness", "mean_throughput_mbps", "switches", "sense_miss"),
}
"""Result keys, at any depth, and CSV columns that are newer than the record. They are left out."""


def draw_events(rng, protocol, cells):
    """Outages of every kind: some short, some long enough to be forgotten, and some for good."""
    ways_back = {"crash": "restart", "leave": "restart", "pause": "resume", "partition": "heal"}
    kinds = [*ways_back, *ways_back, "join", "broker", "clock", "link"]
    kinds += ["central"] * 2 * (protocol in CENTRALISED) + ["primary"] * 2 * (protocol in HOPPING)
    events, untouched = [], rng.sample(cells, len(cells))
    for number in range(rng.randint(1, 4)):
        kind, at = rng.choice(kinds), round(rng.choice([1, 4, 15, 30]) * rng.random() + 0.01, 3)
        kinds = [each for each in kinds if each != kind or kind not in ("broker", "central")]
        back = round(at + rng.choice([0.5, 3, 18, 26, 45]), 3)
        some = [untouched.pop() for _ in range(rng.randint(1, 2))]
        if kind in ways_back:
            events.append({"at": at, "kind": kind, "cells": some})
            if kind == "partition":
                events[-1]["one_way"] = rng.random() < 0.3
            if rng.random() < 0.75:
                events.append({"at": back, "kind": ways_back[kind], "cells": some})
        elif kind == "join":
            events.append({"at": at, "kind": kind, "cells": some})
        elif kind == "clock":
            events.append({"at": at, "kind": kind, "cells": some, "step": rng.choice([-3, 0.4, 9])})
        elif kind == "link":
            events.append({"at": at, "kind": kind, "until": back, "from": some, "loss": 0.8})
        elif kind == "primary":
            where = {"channel": number + 1, "cells": some}
            events.append({"at": at, "kind": "primary-on", **where})
            events.append({"at": back, "kind": "primary-off", **where})
        elif kind == "broker":
            events += [{"at": at, "kind": "broker-down"}, {"at": back, "kind": "broker-up"}]
        else:
            events += [{"at": at, "kind": "crash", "cells": ["central"]}]
            events += [{"at": back, "kind": "restart", "cells": ["central"]}]
    return events


def draw_options(rng, protocol):
    choices = {
        "loss": [0, 0, 0.05, 0.3],
        "latency": [0, 0, 0.03],
        "jitter": [0, 0, 0, 0.02],
        "duplicate": [0, 0, 0, 0, 0.1],
        "reorder": [0, 0, 0, 0, 0.1],
        "bitrate": [None, None, None, None, 9600],
        "clock_drift": [0, 0, 0, 100],
        "trace": [False, True],
        "duration": [None, 70] if protocol in HEALING else [40],
        "set": [None] * 7 + [{"heal": False}] if protocol in HEALING else [None],
    }
    return {key: rng.choice(values) for key, values in choices.items()}


def draw_network(rng, kind, seed, folder):
    """Its source, the options that go with it, and the ids of the cells that run the protocol."""
    cells = [str(number) for number in range(rng.randint(8, 12))]
    if kind is not WIFI:
        band = rng.choice([None, None, None, 5]) if kind == PLAIN else None
        return f"random:cells={len(cells)},range=0.45,seed={seed}{kind}", {"channels": band}, cells
    rows = [
        f"{cell},{rng.uniform(0, 90):.1f},{rng.uniform(0, 60):.1f},{rng.choice([1, 6, 11])},"
        + ("yes" if cell == "stranger" else "")
        for cell in (*cells, "stranger")
    ]
    (folder / "aps.csv").write_text("\n".join(["id,x,y,channel,fixed", *rows]))
    columns = {"channel": "channel", "fixed": "fixed"}
    return folder / "aps.csv", {"range": 28, "band": "2.4", "columns": columns}, cells


def digests(form, seed):
    """Of the run's messages, of its timeline, and of its result."""
    protocol, kind, options = FORMS[form]
    rng, published = random.Random(f"{form} {seed}"), hashlib.sha256()
    count_publish = Tally.count_publish

    def overhear(tally, topic, payload, repeat=False):
        published.update(repr((topic, payload, repeat)).encode())
        return count_publish(tally, topic, payload, repeat)

    with tempfile.TemporaryDirectory() as name, mock.patch.object(Tally, "count_publish", overhear):
        folder, out = Path(name), Path(name, "run")
        network, reading, cells = draw_network(rng, kind, seed, folder)
        lines = []
        for event in draw_events(rng, protocol, cells):
            lines += ["[[event]]", *(f"{k} = {json.dumps(v)}" for k, v in event.items())]
        (folder / "faults.toml").write_text("\n".join(lines))
        options = reading | draw_options(rng, protocol) | options
        options |= {"faults": folder / "faults.toml", "central": protocol in CENTRALISED}
        result = cochannel.run(network, protocol, virtual=True, seed=seed, out=out, **options)
        # Whether this warning comes depends on how Python was started.
        result["warnings"] = [each for each in result["warnings"] if "PYTHONHASHSEED" not in each]
        for key in ("primary_overlap_seconds", "longest_primary_overlap_s"):
            result.pop(key, None)  # The record has them under `hopping`.
        # A trace's content is for people. The payloads that it describes are hashed above.
        trace = _rows(out / "trace.csv", "content") if (out / "trace.csv").exists() else []
        trace = [row for row in trace if row[1] != "lost"]  # These are newer than the record.
        parts = (
            [published.hexdigest(), trace, _rows(out / "overhead.csv")],
            [_rows(out / f"{file}.csv", "throughput_mbps") for file in OVER_TIME],
            _without_added(result),
        )
        texts = (json.dumps(part, sort_keys=True).replace(name, "") for part in parts)
        texts = (text.replace(POLITE, "own") for text in texts)
        return tuple(hashlib.sha256(text.encode()).hexdigest()[:10] for text in texts)


def _rows(path, without=None):
    with open(path, newline="") as file:
        rows = map(_without_added, csv.DictReader(file))
        return [[v for k, v in row.items() if k != without] for row in rows]


def _without_added(value):
    if not isinstance(value, dict):
        return value
    return {key: _without_added(each) for key, each in value.items() if key not in ADDED}


def recorded():
    with open(RECORD, newline="") as file:
        rows = list(csv.DictReader(file))
    return {(row["form"], int(row["seed"])): tuple(map(row.get, PARTS)) for row in rows}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("forms", nargs="*", default=list(FORMS))
    parser.add_argument("--record", action="store_true")
    given = parser.parse_args()
    known, changed = recorded(), 0
    for key in ((form, seed) for form in given.forms for seed in SEEDS):
        before, known[key] = known.get(key, ("",) * len(PARTS)), digests(*key)
        parts = [part for part, a, b in zip(PARTS, before, known[key], strict=True) if a != b]
        if parts and not given.record:
            changed += 1
            print(f"{key[0]}, seed {key[1]}: changed {', '.join(parts)}")
    if given.record:
        rows = [(*key, *known[key]) for key in sorted(known) if key[0] in FORMS]
        with open(RECORD, "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([("form", "seed", *PARTS), *rows])
    else:
        print(f"{changed} of {len(given.forms) * len(SEEDS)} runs have changed")
    return bool(changed)


if __name__ == "__main__":
    sys.exit(main())
