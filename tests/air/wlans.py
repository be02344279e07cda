"""The four WLANs of Wilhelmi et al. (2019), and ways to read what the probes felt."""

import math
from pathlib import Path

PROBES = Path(__file__).with_name("probes.py")
BEST = {"plan": [1, 2, 3, 1], "powers": [15, 15, 30, 15]}
_ROWS = """id,x,y,cx,cy,channel,dbm
0,2.5,1.25,1.5,0.25,1,15
1,2.5,3.75,1.5,4.75,2,15
2,7.5,1.25,8.5,0.25,3,30
3,7.5,3.75,8.5,4.75,1,15
"""
_LOSS = "import math\ndef loss(d):\n    return 9.75 + 44 * math.log10(d) + 1.5 * d\n"


def four_wlans(folder, columns=""):
    """The list, and the keywords that read it."""
    (folder / "wlans.csv").write_text(_ROWS)
    (folder / "loss.py").write_text(_LOSS)
    return folder / "wlans.csv", {
        "band": "2.4",
        "overlap": "1,0.01,0.0001",
        "path_loss": f"{folder / 'loss.py'}:loss",
        "noise": -100,
        "columns": f"client_x=cx,client_y=cy{columns}",
    }


def felt(result, key):
    prefix = f"{key}_"
    own = (each for each in result["metrics"].items() if each[0].startswith(prefix))
    return {name.removeprefix(prefix): value for name, value in own}


def assert_as_published(result):
    """Their figure is the same sum with the SINR left in dB."""
    assert abs(result["throughput_mbps"] - 1234.53) < 0.02
    in_db = sum(20 * math.log2(1 + sinr) for sinr in felt(result, "sinr_db").values())
    assert abs(in_db - 440.83) < 0.01
    for cell, mbps in result["throughput_by_cell"].items():
        assert abs(felt(result, "throughput_mbps")[cell] - mbps) < 1e-5
