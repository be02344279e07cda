"""For mypy to read. Under `--strict`, an `ignore` on a line that has no such error is an error."""

from pathlib import Path
from typing import assert_type

from matplotlib.axes import Axes

import cochannel
from cochannel.types import PlanResult, RunResult
from cochannel_agents.api import Protocol

network = cochannel.load_network("line:cells=3")
assert_type(cochannel.run(network, "dha", virtual=True, latency="5ms"), RunResult)
assert_type(cochannel.run(protocol="dlf", network=Path("a.csv"), range=5), RunResult)
assert_type(cochannel.plan(network, channels=[1, 6, 11]), PlanResult)

result = cochannel.run(network, "dsa", set={"probability": 0.5}, band=2.4, path_loss="tgax")
assert_type(result["air"]["bytes"], int)
assert_type(result["converged_s"], float | None)
assert_type(result["metrics"]["retries"], float)
assert_type(cochannel.plan(network, max_changes=3)["present"]["conflicts"], int)
assert_type(cochannel.compare(network)["runs"]["dlf"]["assignment"], dict[str, list[int]])
assert_type(cochannel.hunt(network, "dlf", runs=5)["found"], bool)
assert_type(cochannel.draw(network, result, ids=True), Axes)
print(result["optimum"]["value"] + 1)

result["chanels_used"]  # type: ignore[typeddict-item]
result["final"]["gaps"]  # type: ignore[typeddict-item]
result["optimum"]["val"]  # type: ignore[typeddict-item]
result["settings"]["tmax"]  # type: ignore[typeddict-item]
cochannel.check(network, "a")["vaild"]  # type: ignore[typeddict-item]
cochannel.info(network)["degree"]  # type: ignore[typeddict-item]
cochannel.sweep("hopping", "a")["figures"][0]["pionts"]  # type: ignore[typeddict-item]
cochannel.hunt(network, run=5)  # type: ignore[call-arg]
cochannel.draw(network, axes=None)  # type: ignore[call-arg]
cochannel.run(network, seed="one")  # type: ignore[arg-type]
cochannel.run(network, los=0.1)  # type: ignore[call-arg]
cochannel.compare(network, t_max=[2])  # type: ignore[arg-type]
cochannel.plan(network, sede=1)  # type: ignore[call-arg]
cochannel.load_network("a.csv", range="far")  # type: ignore[arg-type]
cochannel.sweep()  # type: ignore[call-arg]
cochannel.rnu(network)  # type: ignore[attr-defined]


class Mine(Protocol):
    def on_start(self) -> None:
        assert_type(self.now, float)
        self.tune("six")  # type: ignore[arg-type]
