"""The hunt finds bugs that are planted in copies of our protocols, and its commands repeat them."""

import json

import pytest

import cochannel
from planted import BUGS


def shown(result):
    """The rules that a plain result shows to be broken."""
    hopping = result["hopping"] or {}
    signs = {
        "collision": result["collisions_between_acquaintances"],
        "overstay": hopping.get("overstays"),
        "conflict": result["conflicts"],
        "stuck": result["stuck"],
        "silent": result["silent"],
        "stalled": 2 * len(result["silent"]) > result["cells"],
        "upset": result["stuck"],
    }
    return {rule for rule, sign in signs.items() if sign}


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.copy.__name__)
def test_it_is_found_and_the_command_fails_only_with_the_bug(cli, bug):
    def broken():
        return shown(json.loads(cli(*found["command"], "--json").stdout))

    with bug.planted():
        options = {"kinds": bug.kinds, "set": bug.set, "out": "case", "workers": 0}
        found = cochannel.hunt(bug.network, bug.protocol, **options)
        assert found["found"]
        assert found["rule"] in broken()
    assert found["rule"] not in broken()
    assert found["cells"] <= found["unshrunk"]["cells"]
