"""For mypy to read. Under `--strict`, an `ignore` on a line that has no such error is an error."""

from pathlib import Path
from typing import Any, assert_type

import cochannel
from cochannel_agents.api import Protocol

network = cochannel.load_network("line:cells=3")
assert_type(cochannel.run(network, "dha", virtual=True, latency="5ms"), dict[str, Any])
assert_type(cochannel.run(protocol="dlf", network=Path("a.csv"), range=5), dict[str, Any])
assert_type(cochannel.plan(network, channels=[1, 6, 11]), dict[str, Any])

cochannel.run(network, seed="one")  # type: ignore[arg-type]
cochannel.run(network, los=0.1)  # type: ignore[call-arg]
cochannel.compare(network, t_max=[2])  # type: ignore[arg-type]
cochannel.plan(network, sede=1)  # type: ignore[call-arg]
cochannel.load_network("a.csv", range="far")  # type: ignore[arg-type]
cochannel.sweep("hopping")  # type: ignore[call-arg]
cochannel.rnu(network)  # type: ignore[attr-defined]


class Mine(Protocol):
    def on_start(self) -> None:
        assert_type(self.now, float)
        self.tune("six")  # type: ignore[arg-type]
