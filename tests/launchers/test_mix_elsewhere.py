"""Protocols of the user's, from two folders, in one network on ssh hosts."""

import cochannel
from api.test_mix import POLITE

FIXED = """
from cochannel_agents.api import Protocol
from chosen import CHANNEL

class Fixed(Protocol):
    exclusive = False

    def on_start(self):
        self.tune(CHANNEL)
        self.settle()
"""


def test_each_protocol_of_a_mix_travels_with_its_own_files(lab, tmp_path):
    hosts, config = lab
    (tmp_path / "fixed.py").write_text(FIXED)
    (tmp_path / "chosen.py").write_text("CHANNEL = 9")
    own, where = f"{tmp_path}/fixed.py:Fixed", {"on": hosts[0].url, "ssh_config": config}
    mix = {own: 0.3, POLITE: 0.3}
    result = cochannel.run("random:cells=6,range=2", "dlf", mix=mix, central=False, **where)
    assert (result["malformed"], result["stuck"]) == (0, [])
    assert [result["assignment"][cell] for cell in result["groups"][own]["cells"]] == [[9], [9]]
    assert result["groups"]["dlf"]["conflicts"] == result["groups"][POLITE]["conflicts"] == 0
