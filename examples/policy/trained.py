r"""The policy that train.ipynb trains. It needs no numpy, so it runs on any host.

cochannel run random:cells=20,side=100,range=45 --protocol examples/policy/trained.py:Trained \
    --band 5 --channels 36,40,44,48 --path-loss exponent:3.5 --client-distance 4 --duration 10s
"""

import json
import math
from pathlib import Path

from cochannel_agents.api import Policy

WEIGHTS = Path(__file__).with_name("weights.json")


def features(observation):
    """For each channel: whether it is the cell's own, its level, and whether it is the quietest."""
    numbers = [float(each) for each in observation]
    band = len(numbers) // 3 - 1
    levels = [max(level, -70) for level in numbers[2 * band : 3 * band]]
    least = min(levels)
    return [
        [own, (level - least) / 10, float(level == least)]
        for own, level in zip(numbers[:band], levels, strict=True)
    ]


class Trained(Policy):
    """It draws a channel by the softmax of the weighted features."""

    files = ("weights.json",)

    def on_start(self):
        self.weights = json.loads(WEIGHTS.read_text())

    def act(self, observation):
        odds = [
            math.exp(sum(w * x for w, x in zip(self.weights, channel, strict=True)))
            for channel in features(observation)
        ]
        return self.random.choices(range(len(odds)), odds)[0]
