"""`cochannel central`, with agents that were started by hand as if on several hosts."""

import asyncio
import json
import signal
import time

import pytest

import cochannel
from cochannel.options.running import Emulating
from cochannel.setup.access import make_access
from cochannel.setup.building import deployed_setup
from cochannel.setup.manifest import share_of
from cochannel_agents.core.protocol import Fact
from cochannel_agents.runtime.deployed import Deployed
from live.rig import PATIENCE_S, TEN, Observer, assert_sound, faults_file, wait_for

SIX = "random:cells=6,range=0.55,seed=0"
ROUND = 0.6
HOPPING = ("--t-max", 0.8, "--t-sense", 0.2)


@pytest.fixture
def start(command):
    def start(name, broker, *flags, **options):
        login = ("--credentials", broker.credentials) if "mqtts" in broker.url else ()
        where = ("--broker", broker.url, "--run", "lab", *login, "--json")
        return command(name, *where, *flags, **options)

    return start


@pytest.fixture
def share(start):
    def share(broker, part, *flags, **options):
        cells = ("--network", SIX, "--share", part, "--round", ROUND)
        return start("agent", broker, *cells, *flags, **options)

    return share


def launch_bridged(brokers):
    near, far = (broker.launch() for broker in brokers)
    wait_for(lambda: "New bridge connected" in near.log, "the bridge")
    return near, far


def test_starts_that_lie_apart_are_noted(mosquitto, start, share):
    central = start("central", mosquitto)
    share(mosquitto, "1/2").wait_to_say("on channel", times=3)
    share(mosquitto, "2/2")
    central.wait_to_say("6 of 6 cells settled")
    central.stop()
    assert "note: the cells started over" in central.stderr


def test_a_late_central_agent_writes_the_whole_run_as_run_does(mosquitto, start, share, tmp_path):
    agents = [share(mosquitto, "1/2"), share(mosquitto, "2/2", clock_ahead=-500)]
    for agent in agents:
        agent.wait_to_say("on channel", times=3)
    late = start("central", mosquitto, "--out", tmp_path / "late")
    late.wait_to_say("6 of 6 cells settled")
    result = late.stop()
    assert_sound(result)
    assert cochannel.check(SIX, tmp_path / "late")["valid"]
    assert result == json.loads((tmp_path / "late/summary.json").read_text())
    assert result["optimum"]["links_reported"] == result["links"] == cochannel.info(SIX)["links"]
    assert 0 < result["converged_s"] < result["duration_s"] < PATIENCE_S

    model = cochannel.run(SIX, virtual=True, out=tmp_path / "model")
    assert set(result) - set(model) == {"clocks", "ended_by"}
    assert set(model) <= set(result)
    names = [{path.name for path in (tmp_path / run).iterdir()} for run in ("late", "model")]
    assert names[0] == names[1]

    again = start("central", mosquitto, "--out", tmp_path / "again")
    again.wait_to_say("6 of 6 cells settled")
    for agent in agents:
        agent.signal(signal.SIGTERM)
    own, second = [agent.result() for agent in agents], again.result()
    assert (second["ended_by"], second["absent"], second["complete"]) == ("cells stopped", [], True)
    assert (
        second["assignment"] == result["assignment"] == own[0]["assignment"] | own[1]["assignment"]
    )
    for kind in ("hello", "announce"):
        counts = [each["messages_by_kind"][kind]["published"] for each in (second, *own)]
        assert counts[0] == counts[1] + counts[2]


def test_planned_hopping_over_a_secured_bridge_with_a_clock_3_s_off(configured, start, share):
    """The container tests do the same with `drh` and passwords."""
    near, far = launch_bridged(configured(SIX, "certificates", 2))
    central = start("central", near, "--network", SIX)
    share(near, "1/2", "--protocol", "ch", *HOPPING)
    share(far, "2/2", "--protocol", "ch", *HOPPING, clock_ahead=3)
    result = central.result()
    assert_sound(result)
    assert (result["ended_by"], result["collisions"]) == ("settled", 0)
    assert result["optimum"]["links_reported"] == result["links"]
    clocks = result["clocks"]
    assert sorted(round(cell["offset_s"]) for cell in clocks["cells"].values()) == [0] * 3 + [3] * 3
    assert 0 < clocks["hop_uncertainty_s"] < 0.2
    assert clocks["messages"]["published"] > 0
    assert "clock" not in result["messages_by_kind"]


def test_the_same_clocks_collide_where_they_are_not_set_right(tmp_path):
    (tmp_path / "f.toml").write_text('[[clock]]\ncells = ["0", "1", "2"]\noffset = 3\n')
    options = {"t_max": 0.8, "t_sense": 0.2, "faults": tmp_path / "f.toml", "duration": 30}
    assert cochannel.run(SIX, "drh", virtual=True, **options)["collisions"] > 0


def test_sites_that_began_apart_come_to_one_clock_once_bridged(configured, start, share):
    near, far = configured(SIX, "none", 2)
    text = (far.folder / "mosquitto.conf").read_text()
    (far.folder / "mosquitto.conf").write_text(text.partition("connection cochannel")[0])
    flags = ("--protocol", "drh", "--set", "heal=false", *HOPPING)
    agents = [
        share(near.launch(), "1/2", *flags),
        share(far.launch(), "2/2", *flags, clock_ahead=300),
    ]
    for agent in agents:
        agent.wait_to_say("on channel", times=6)
    far.kill()
    (far.folder / "mosquitto.conf").write_text(text)
    far.launch()
    agents[1].wait_to_say("the run's clock has stepped", times=3)
    hops = agents[1].stderr.count("on channel")
    agents[1].wait_to_say("on channel", times=hops + 6)
    result = start("central", near, "--network", SIX).result()
    assert_sound(result)
    assert result["optimum"]["links_reported"] == result["links"]
    assert "stepped" not in agents[0].stderr
    assert agents[1].stop()["clock"]["offset_s"] == pytest.approx(300, abs=0.2)


async def test_cells_on_two_bridged_brokers_choose_as_on_one(configured):
    """They start together, so that DLF has just one outcome."""
    network, far_cells = cochannel.load_network(TEN), ["0", "3", "4", "8"]
    near, far = launch_bridged(configured(TEN, "none", 2, second_cells=far_cells))
    with Observer(near.port, "#") as at_near, Observer(far.port, "#") as at_far:
        wait_for(lambda: at_near.publish("cc/x/n", b"") or at_far.messages, "its subscriptions")
        share = share_of(deployed_setup(network, "dlf", Emulating(round=1)), "lab", network.ids)
        channels = {}

        def address(cell):
            return make_access((far if cell in far_cells else near).url, {}, []).address

        def on_fact(cell, _, fact, value):
            channels.update({cell: list(value)} if fact is Fact.TUNED else {})
            if len(channels) == len(network.ids):
                host.stop()

        host = Deployed(share, address, on_fact=on_fact).host
        await asyncio.wait_for(host.run(), PATIENCE_S)
    alone = cochannel.run(network, "dlf", virtual=True)
    assert channels == alone["assignment"]
    crossed = {m.topic.split("/")[-1] for m in at_far.messages if "/c/" in m.topic} - set(far_cells)
    border = {network.ids[n] for cell in far_cells for n in network.neighbours[network.index[cell]]}
    assert crossed == border - set(far_cells) != set(network.ids) - set(far_cells)


def test_a_killed_agent_makes_the_record_incomplete(mosquitto, start, share):
    central = start("central", mosquitto)
    _, victim = share(mosquitto, "1/2"), share(mosquitto, "2/2")
    central.wait_to_say("6 of 6 cells settled")
    victim.process.kill()
    victim.wait()
    result = central.stop()
    assert (result["complete"], len(result["silent"])) == (False, 3)
    assert "killed or cut off" in result["warnings"][0]


def test_a_central_agent_that_finds_no_cell_fails_and_leaves_no_folder(mosquitto, start, tmp_path):
    central = start("central", mosquitto, "--out", tmp_path / "run")
    central.wait_to_say("connected")
    central.signal(signal.SIGTERM)
    assert central.wait() == 1
    assert "no cell reported in run 'lab'" in central.stderr
    assert not (tmp_path / "run").exists()


def test_the_health_file_follows_the_connection(idle_mosquitto, share, tmp_path):
    file = tmp_path / "health"
    agent = share(idle_mosquitto, "1/6", env={"COCHANNEL_HEALTH_FILE": str(file)})
    wait_for(lambda: file.exists() and file.read_text() == "waiting\n", "waiting")
    idle_mosquitto.start()
    wait_for(lambda: file.read_text() == "connected\n", "connected")
    agent.stop()
    assert not file.exists()


@pytest.mark.parametrize("protocol", ["dlf", "drh", "central"])
def test_a_cell_that_restarts_on_a_clock_an_hour_behind_is_back_on_the_air(
    mosquitto, start, protocol
):
    def cell(name, **options):
        where = ("--id", name, "--position", "0,0", "--range", 1, "--round", 0.3)
        return start("agent", mosquitto, *where, "--protocol", protocol, *HOPPING, **options)

    central, stays, restarts = start("central", mosquitto), cell("a"), cell("b")
    central.wait_to_say("2 of 2 cells settled")
    restarts.stop()
    again = cell("b", clock_ahead=-3600)
    again.wait_to_say("on channel")
    assert again.stop()["neighbours"] == ["a"]
    assert (central.stop()["collisions"], stays.stop()["malformed"]) == (0, 0)


def test_a_first_planner_serves_the_survivors_of_a_cell_that_died(mosquitto, start):
    def cell(name):
        where = ("--id", name, "--position", "0,0", "--range", 1, "--round", 0.1)
        return start("agent", mosquitto, *where, "--protocol", "central")

    with Observer(mosquitto.port, "cc/lab/r/+") as observer:
        survivor, victim = cell("a"), cell("b")
        met = ("cc/lab/r/a", b"\x91\xa1b")
        wait_for(lambda: met in [(m.topic, m.payload[-3:]) for m in observer.messages], "a report")
    victim.process.kill()
    victim.wait()
    start("central", mosquitto)
    survivor.wait_to_say("on channel 1")


def test_a_second_central_agent_grants_no_lease_that_the_first_may_have(mosquitto, start):
    """The station that holds the only channel is frozen when the first one goes."""
    terms = ("--protocol", "lease", "--channels", 1, "--window", 0.3, "--lease-term", 4)
    flags = ("--network", "random:cells=2,range=2,providers=2,demand=1", "--round", 0.1, *terms)
    first, holder = start("central", mosquitto), start("agent", mosquitto, *flags, "--id", 0)
    holder.wait_to_say("on channel 1")
    holder.signal(signal.SIGSTOP)
    frozen = time.monotonic()
    first.process.kill()
    rival = start("agent", mosquitto, *flags, "--id", 1)
    start("central", mosquitto)
    rival.wait_to_say("on channel 1")
    assert time.monotonic() - frozen > 4


def test_a_station_that_outlives_its_central_agent_takes_leases_of_the_next(mosquitto, start):
    terms = ("--protocol", "lease", "--window", 0.2, "--lease-term", 0.8, "--round", 0.1)
    station = start("agent", mosquitto, "--network", "random:cells=1,range=1", *terms)
    first = start("central", mosquitto)
    station.wait_to_say("on channel", times=20)
    first.process.kill()
    station.wait_to_say("silent")
    second = start("central", mosquitto)
    second.wait_to_say("0 of 1 cell settled")
    second.wait_to_say("1 of 1 cell settled")


OWN = """\
from dataclasses import dataclass
from cochannel_agents.api import Protocol

class Own(Protocol):
    @dataclass(frozen=True)
    class Parameters:
        spare: int = 0

    def on_start(self):
        self.tune({} + int(self.id))
        self.settle()
"""


def test_hosts_that_differ_are_named(mosquitto, start, tmp_path):
    for name, first in (("one.py", 1), ("other.py", 2)):
        (tmp_path / name).write_text(OWN.format(first))
    own, faults = f"--protocol={tmp_path}/one.py:Own", faults_file(tmp_path, (99, "crash", "0"))
    usual = ("--network", "random:cells=4,range=2", own)
    odd = ("--network", "random:cells=5,range=2", f"--protocol={tmp_path}/other.py:Own")
    agents = [
        start("agent", mosquitto, *usual, "--id=0", "--id=1", "--id=2"),
        start("agent", mosquitto, *odd, "--id=3", "--t-max=3", "--set=spare=1", "--faults", faults),
    ]
    for agent in agents:
        agent.wait_to_say("warning: the host of", times=4)
    unaided = start("central", mosquitto)
    assert unaided.wait() == 1
    assert "name your copy of it with --protocol FILE.py:CLASS" in unaided.stderr
    central = start("central", mosquitto, *usual)
    central.wait_to_say("4 of 4 cells settled")
    named = [each for each in central.stop()["warnings"] if each.startswith("started with another")]
    assert all(each.endswith(": '3'") for each in named)
    for what in ("network", "version of the protocol's code", "--t-max", "--set", "set of faults"):
        assert any(f"another {what}" in each for each in named), what
    assert len(agents[0].stop()["warnings"]) == 4


def test_faults_that_a_late_host_never_struck_have_no_recovery_time(command, mosquitto, tmp_path):
    where = ("--broker", mosquitto.url, "--run", "lab", "--network", "line:cells=2", "--json")
    faults = ("--faults", faults_file(tmp_path, (0.1, "crash", "1"), (0.2, "restart", "1")))
    central = command("central", *where)
    command("agent", *where, "--id", "0", *faults).wait_to_say("on channel")
    command("agent", *where, "--id", "1", *faults)
    result = central.result()
    assert [fault["recovered_s"] for fault in result["faults"]] == [None, None]
    assert "no host was running to strike some faults of '1'" in result["warnings"][0]
