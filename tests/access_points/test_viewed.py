"""`watch --view` on APs, against stand-ins for hostapd."""

import json
import re

from live.rig import wait_for
from view.rig import View


def test_it_shows_aps_as_they_hear_each_other_and_keeps_one_whose_agent_stops(
    air, agent, command, mosquitto
):
    a, b, stranger = air.add(36), air.add(36), air.add(153)
    air.deaf |= {(a, stranger)}
    for ap in air.aps:
        ap.start()
    view = View(command("watch", "--broker", mosquitto.url, "--run", "r", "--view", "--json"))
    band = ("--channels", "36,153", "--set", "steps=48")
    agents = [agent(ap, "--id", name, *band) for name, ap in (("a", a), ("b", b))]
    wait_for(lambda: (a.channel, b.channel) == (153, 36), "a to move")
    wait_for(lambda: [*view.state["assignment"].values()] == [[153], [36], [153]], "the view")
    page = view.request("GET", "/")[1]
    drawn = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert sorted(drawn["links"]) == [[0, 1], [1, 2]]
    agents[0].stop()
    view.wait_until(view.state["time_s"] + 2)
    assert view.state["assignment"]["a"] == [153]
