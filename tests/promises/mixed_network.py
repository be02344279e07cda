"""Runs a release's cells and today's on one network, in virtual time, and prints what happened.

Only topics and payloads pass between cells, as through a broker. It is given the release's name,
its tree, and a JSON file of stories. Both versions are in this one process: the release is copied
into the current folder, with another name for each of its packages.
"""

import heapq
import itertools
import json
import random
import re
import sys
import traceback
from importlib import import_module
from pathlib import Path

import msgpack
from paho.mqtt.matcher import MQTTMatcher

from promises import cells_of_today

TRANSIT_S = 0.001


def renamed(text):
    return re.sub(r"\bcochannel(_agents)?\b", r"released_\g<0>", text)


def import_release(name, tree):
    """Gives the module that makes the release's cells."""
    copies = {Path(__file__).with_name("releases") / name / "cells.py": Path("released_cells.py")}
    for root in (tree / "agents", tree / "orchestrator"):
        copies |= {file: Path(f"released_{file.relative_to(root)}") for file in root.rglob("*.py")}
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(renamed(file.read_text(encoding="utf-8")), encoding="utf-8")
    sys.path.insert(0, str(Path.cwd()))
    return import_module("released_cells")


class World:
    """The clock, the broker and the air."""

    def __init__(self, story, released):
        self.now, self._story = 0.0, story
        self.radios, self.settled, self.disks = {}, {}, {}
        self.timeline, self.sent = [], []
        self._due, self._order, self._chance = [], itertools.count(), random.Random(0)
        self._on, self._subscribers = set(), MQTTMatcher()
        self._sides = {}
        for side, cells in (("old", released), ("new", cells_of_today)):
            protocol = story["protocol"]
            if side == "old" and ":" in protocol:
                file = Path(protocol.partition(":")[0])
                Path(f"old_{file}").write_text(renamed(file.read_text()))
                protocol = f"old_{protocol}"
            setup = cells.prepare(story["network"], story["reading"], protocol, story["options"])
            self._sides[side] = cells, setup

    def run(self):
        cells, setup = self._sides["old"]
        late = {cell for _, kind, cell in self._story["events"] if kind == "join"}
        starts = [(0, "join", cell) for cell in cells.agents_of(setup) if cell not in late]
        for at, kind, cell in (*starts, *self._story["events"]):
            if kind != "join":
                self.call_at(at, self._switch_off, cell, kind == "leave")
            if kind in ("join", "restart"):
                self.call_at(at, self._switch_on, cell)
        while self._due and self._due[0][0] <= self._story["duration"]:
            self.now, _, callback, arguments = heapq.heappop(self._due)
            callback(self.now, *arguments)
        settled = {cell: self.settled.get(cell, False) for cell in sorted(self._on) if cell}
        return {"timeline": self.timeline, "sent": self.sent, "settled": settled}

    def call_at(self, time, callback, *arguments):
        heapq.heappush(self._due, (time, next(self._order), callback, arguments))

    def tuned(self, time, cell, channels):
        self.timeline.append((time, cell, channels))

    def subscribe(self, cell, filters):
        for topic_filter in filters:
            try:
                self._subscribers[topic_filter][self.radios[cell]] = cell
            except KeyError:
                self._subscribers[topic_filter] = {self.radios[cell]: cell}

    def publish(self, cell, topic, payload):
        self.sent.append((self._side_of(cell), cell, topic, msgpack.unpackb(payload)))
        self.call_at(self.now + TRANSIT_S, self._deliver, topic, payload)

    def _deliver(self, now, topic, payload):
        found = [each for held in self._subscribers.iter_match(topic) for each in held.items()]
        for receiver, cell in found:
            alive = cell in self._on and self.radios[cell] is receiver
            if alive and self._chance.random() >= self._story["loss"]:
                receiver.deliver(now, topic, payload)

    def _side_of(self, cell):
        return "old" if cell in self._story["old"] else "new"

    def _switch_on(self, now, cell):
        cells, setup = self._sides[self._side_of(cell)]
        self.radios[cell] = cells.Cell(self, setup, cell, round(now * 1000))
        self._on.add(cell)
        self.call_at(now, self.radios[cell].start)

    def _switch_off(self, now, cell, in_good_order):
        if in_good_order:
            self.radios[cell].leave(now)
        self.radios[cell].halt(now)
        self._on.remove(cell)
        self.tuned(now, cell, ())
        for link in self._story["links"]:
            for near in self._on.intersection(link) if cell in link else ():
                self.call_at(now, self.radios[near].notice_carrier_lost, cell)


def main(name, tree, stories):
    released, outcomes = import_release(name, Path(tree)), {}
    for title, story in json.loads(Path(stories).read_text()).items():
        try:
            outcomes[title] = World(story, released).run()
        except Exception:
            outcomes[title] = {"error": traceback.format_exc()}
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
