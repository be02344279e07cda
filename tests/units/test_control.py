"""The control line, and the records that travel on it and to the recorder."""

import asyncio
import contextlib
import pickle
import socket
import zlib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel import load_network
from cochannel.setup.manifest import marks_of, read_manifest, share_of
from cochannel_agents.core.wire import MalformedError, pack, unpack
from cochannel_agents.mqtt.address import Address, Login
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.schedule import Uptime
from harness import SMALL, Scenario, fault, make_setup

SAMPLES = Path(__file__).parents[1] / "samples"
LEASES = "random:cells=6,providers=3,demand=1,max_demand=3"
SETUPS = {
    "faults": (SMALL, "drh", {"random_faults": 5, "random_primaries": 2, "clock_drift": 9}),
    "needs": (SAMPLES / "network-1.toml", "central", {"seed": 10**30}),
    "hexagons": ("philadelphia:1", "dlf", {"loss": 0.1, "channels": 500}),
    "links": ("links:count=5", "central", {}),
    "lease": (LEASES, "lease", {"churn": 0.5}),
}


@pytest.fixture(params=SETUPS)
def setup(request):
    network, protocol, options = SETUPS[request.param]
    return make_setup(load_network(network), protocol, virtual=True, **options)


@contextlib.asynccontextmanager
async def listening():
    """A line, the raw socket at its other end, and the words that it has heard."""
    heard, (ours, theirs) = asyncio.Queue(), socket.socketpair()
    line = control.Line(ours, heard.put_nowait)
    with theirs, contextlib.closing(line):
        async with asyncio.timeout(60):
            yield line, theirs, heard


async def test_a_host_gets_its_agents_as_they_were_set_up(setup):
    specs = [setup.spec("run", cell, 0) for cell in setup.network.ids]
    schedule = setup.scenario.schedule(setup.network.ids, with_broker=True)
    address = Address("h", 1, True, Login("é", "secret", "not utf-8: \udcff"))
    launch = control.Launch(
        control.Launch.stripped(specs), schedule, 0.0, 1, address, 0.4, False, None
    )
    async with listening() as (_, end, heard):
        with contextlib.closing(control.Line(end, print)) as sender:
            sender.send(launch)
            got = await heard.get()
    assert got.whole_specs(setup.protocols) == specs
    assert (got.schedule, got.address) == (schedule, address)


async def test_what_is_malformed_or_too_long_is_dropped_and_counted(monkeypatch):
    monkeypatch.setattr(control, "MAX_WORD_BYTES", 1000)
    stop = pack((control.VERSION, 2, {"at": 1.5}))
    with_a_class = {"specs": [{"run": "r", "id": "a", "protocol": "os:system"}]}
    junk = [
        *(b"", b"\xc1", pickle.dumps(control.Stop(1.0)), stop * 20_000),
        *map(pack, [(99, 2, {"at": 1.0}), (1, 99, {}), (1, 2, {"at": "x"}), (1, 2, {}), 7]),
        pack((1, 0, with_a_class)),
    ]
    async with listening() as (line, end, heard):
        end.setblocking(False)
        frames = b"".join(len(each).to_bytes(4) + each for each in [*junk, stop])
        await asyncio.get_running_loop().sock_sendall(end, frames)
        assert (await heard.get(), line.malformed) == (control.Stop(1.5), len(junk))


async def test_two_ends_with_much_to_say_do_not_wait_on_each_other():
    heard = [asyncio.Queue(), asyncio.Queue()]
    ends = zip(socket.socketpair(), heard, strict=True)
    lines = [control.Line(end, queue.put_nowait) for end, queue in ends]
    words = [control.Facts("a", bytes(2_000_000)), control.Connected(), control.Resend(None)]
    for line in lines:
        for word in words:
            line.send(word)
    async with asyncio.timeout(60):
        for queue in heard:
            assert [await queue.get() for _ in words] == words
        lines[0].close()
        assert await heard[1].get() is None


def test_the_recorder_gets_the_setup_from_a_manifest(setup):
    manifest = read_manifest(share_of(setup, "run", setup.network.ids[:1]).manifest)
    assert (manifest.network, manifest.scenario) == (setup.network, setup.scenario)
    assert (manifest.settings, manifest.link) == (setup.settings, setup.link)
    leasing = manifest.leasing and replace(manifest.leasing, network=setup.leasing.network)
    assert leasing == setup.leasing
    assert marks_of(replace(setup, network=manifest.network)) == marks_of(setup)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 99) | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("id"), inner),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.data(), JUNK)
def test_a_damaged_manifest_is_malformed_or_holds_only_links_between_its_cells(data, junk):
    def damaged(value):
        if not (isinstance(value, tuple | dict) and value and data.draw(st.integers(0, 6))):
            return junk
        if isinstance(value, dict):
            key = data.draw(st.sampled_from(sorted(value)))
            return value | {key: damaged(value[key])}
        place = data.draw(st.integers(0, len(value) - 1))
        return (*value[:place], damaged(value[place]), *value[place + 1 :])

    setup = make_setup(load_network(LEASES), "lease", virtual=True, random_faults=2)
    whole = unpack(zlib.decompress(share_of(setup, "run", ["0"]).manifest))
    with contextlib.suppress(MalformedError):
        network = read_manifest(zlib.compress(pack(damaged(whole)))).network
        assert network is None or len(network.neighbours) == len(network.cells)


def test_uptimes_follow_crashes_restarts_and_joins():
    events = [(0, "crash", "a"), (1, "join", "b"), (2, "restart", "a", "c"), (2, "restart", "c")]
    scenario = Scenario(
        (*(fault(*e) for e in events), fault(3, "crash", "b"), fault(4, "broker-down"))
    )
    assert scenario.schedule("abcd", with_broker=True) == (
        {
            "a": (Uptime(2, None, 2000),),
            "b": (Uptime(1, 3, 1000),),
            "c": (Uptime(0, 2, 0), Uptime(2, None, 2001)),
            "d": (Uptime(),),
        },
        ((4, False),),
    )
