"""The policy of the example notebook, live on another machine."""

import json
import shutil
from pathlib import Path

import cochannel

EXAMPLE = Path(__file__).parents[2] / "examples/policy"


def test_it_follows_its_weights_to_a_channel_of_its_own(lab, tmp_path):
    """The APs all start on one channel, which a policy that cannot act would never leave."""
    (host, *_), config = lab
    shutil.copytree(EXAMPLE, tmp_path / "policy")
    (aps := tmp_path / "aps.csv").write_text("id,x,y,channel\na,0,0,36\nb,3,0,36\nc,0,3,36\n")
    options = {"range": 10, "columns": {"channel": "channel"}, "band": "5", "central": False}
    options |= {"channels": [36, 40, 44, 48], "protocol": f"{tmp_path}/policy/trained.py:Trained"}
    live = {"on": host.url, "ssh_config": config, "round": 0.3}
    result = cochannel.run(aps, duration=6, **options, **live)
    assert result["complete"], result["warnings"]
    assert result["switches"] >= 2
    assert result["mean_throughput_mbps"] > 1.5 * result["present"]["throughput_mbps"]

    (tmp_path / "policy/weights.json").write_text(json.dumps([50, 0, 0]))
    assert cochannel.run(aps, duration=1.5, **options, **live)["switches"] == 0
