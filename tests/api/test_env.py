"""The PettingZoo environment, and the policies that are trained in it."""

import pickle
import random
import sys

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import cochannel
from cochannel import CochannelError, InputError
from cochannel_agents.api import Bench, Felt, Heard, Policy
from digests.recorded_runs import draw_network

NETWORK = "random:cells=8,side=100,range=45,seed=1"
FAULTS = [
    {"at": 0.3, "kind": "crash", "cells": ["1"]},
    {"at": 0.8, "kind": "primary-on", "channel": 2, "cells": ["0", "2", "4", "6"]},
    {"at": 1.2, "kind": "restart", "cells": ["1"]},
    {"at": 1.3, "kind": "pause", "cells": ["2"]},
    {"at": 1.875, "kind": "resume", "cells": ["2"]},
    {"at": 2.0, "kind": "broker-down"},
    {"at": 2.4, "kind": "broker-up"},
]
WIFI = {"band": "2.4", "channels": [1, 3, 6, 11], "path_loss": "exponent:3.5"}
WORLDS = {
    "plain": {"channels": 3},
    "wifi": WIFI | {"shadowing": 4, "client_distance": 3, "power": 14},
    "csma": WIFI | {"throughput": "csma"},
    "misses": {"channels": 3, "sense_miss": 0.3},
    "faults": {"channels": 3, "faults": FAULTS},
    "others": {"channels": 3, "mix": {"least-congested": 0.3, "dlf": 0.3}},
}
STEPS = 14


def choice(cell, observation):
    """It keeps moving, and depends on what the cell hears."""
    band = len(observation) // 3 - 1
    crowds = observation[band : 2 * band] + 1.5 * observation[:band]
    return (crowds.argmin() + int(cell) % 2) % band


def assert_a_run_sees_what_the_env_does(network, options):
    seen, env = {}, cochannel.env(network, steps=STEPS, **options)

    class Watched(Policy):
        def act(self, observation):
            seen[int(self.now / self.settings.round), self.id] = observation
            return choice(self.id, observation)

    (observations, infos), shown = env.reset(), {}
    for step in range(STEPS + 1):
        for cell, observation in observations.items():
            assert observation in env.observation_space(cell)
            if not infos[cell].get("idle"):
                shown[step, cell] = observation
        if env.agents:
            actions = {cell: choice(cell, each) for cell, each in observations.items()}
            observations, rewards, _, _, infos = env.step(actions)
    duration = (STEPS + 0.75) * 0.25
    result = cochannel.run(
        network, Watched, virtual=True, duration=duration, central=False, **options
    )
    assert seen.keys() == shown.keys()
    for key, observation in seen.items():
        assert observation.dtype == shown[key].dtype
        np.testing.assert_allclose(observation, shown[key], rtol=1e-5, atol=1e-5, err_msg=str(key))
    assert result["switches"] > STEPS
    if "mix" not in options:  # Other protocols may have moved since the last look.
        assert rewards == pytest.approx(result["throughput_by_cell"], abs=1e-5)


@pytest.mark.parametrize("world", WORLDS)
def test_a_policy_in_a_run_sees_and_gets_what_the_env_gave(world):
    assert_a_run_sees_what_the_env_does(NETWORK, WORLDS[world] | {"seed": 5})


def test_the_same_with_present_channels_and_a_fixed_cell(tmp_path):
    network, options, _ = draw_network(random.Random(1), None, 1, tmp_path)
    assert_a_run_sees_what_the_env_does(network, options | {"channels": [1, 4, 9]})


def test_the_same_with_measured_signals(tmp_path):
    rows = (f"{a},{b},{-50 - 3 * a - 5 * b}" for a in range(6) for b in range(6) if a != b)
    (tmp_path / "signals.csv").write_text("\n".join(["from,to,rssi", *rows]))
    options = {"band": "2.4", "directed": True, "min_signal": -70}
    assert_a_run_sees_what_the_env_does(tmp_path / "signals.csv", options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("world", ["plain", "faults", "others"])
def test_pettingzoos_own_tests_pass(world):
    def made():
        return cochannel.env(NETWORK, steps=12, **WORLDS[world])

    parallel_api_test(made())
    parallel_seed_test(made)


def test_a_cell_that_is_off_earns_nothing_and_one_that_is_paused_stays():
    with pytest.warns(UserWarning, match="events after the last step"):
        env = cochannel.env(NETWORK, steps=8, **WORLDS["faults"])
    env.reset()
    steps = [env.step(dict.fromkeys(env.agents, step % 2 * 2)) for step in range(8)]
    assert [step[1]["1"] > 0 for step in steps] == [False] * 4 + [True] * 4
    assert [bool(step[4]["2"]) for step in steps] == [False] * 4 + [True, True, False, True]
    assert steps[5][1]["2"] > steps[4][1]["2"] > 0  # The others have left its channel.
    assert [all(step[3].values()) for step in steps] == [False] * 7 + [True]
    with pytest.raises(InputError, match="call reset"):
        env.step({})


def test_episodes_differ_unless_their_seeds_are_the_same():
    env = cochannel.env(NETWORK, channels=3, steps=40, primary_share=0.5, primary_stay=1)

    def episode(seed=None):
        env.reset(seed)
        return [env.step(dict.fromkeys(env.agents, 0))[1]["0"] > 0 for _ in range(40)]

    assert episode(3) == episode(np.int64(3)) != episode()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *(({"3": each}, "cell '3'.* from 0 to 2") for each in (3, -1, 1.0, "1", None, 2**70)),
        ({"x": 0}, "'x', which is not an agent"),
    ],
)
def test_a_bad_action_is_refused_and_costs_no_step(change, cause):
    env = cochannel.env(NETWORK, channels=3, steps=1)
    env.reset()
    with pytest.raises(InputError, match=cause):
        env.step(dict.fromkeys(env.agents, 0) | change)
    with pytest.raises(InputError, match="dict by cell id"):
        env.step([0] * 8)
    env.step(dict.fromkeys(env.agents, np.int64(2)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"steps": 0}, "steps"),
        ({"steps": "many"}, "steps"),
        ({"duration": 5}, "leave out duration"),
        ({"mix": {"dlf": 1}}, "no agent"),
        ({"mix": {"drh": 0.5}}, "drh cannot share a network with a Policy,"),
    ],
)
def test_bad_keywords_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.env(NETWORK, **options)


def test_without_pettingzoo_the_error_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "cochannel.api.parallel_env", raising=False)
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(CochannelError, match=r"needs pettingzoo.*extra `rl`"):
        cochannel.env(NETWORK)


def test_a_policy_without_numpy_gets_a_list_and_moves_at_the_rounds_end(monkeypatch):
    class Third(Policy):
        def on_start(self):
            self.seen = []

        def act(self, observation):
            self.seen.append(observation)
            return 2

    monkeypatch.setitem(sys.modules, "numpy", None)
    bench = Bench(
        Third, channels=[1, 6, 11], air=[Heard("b", 6, 0.01), Heard("c", 6, 0.09)], seed=1
    )
    bench.felt = Felt(2.0, 5.0, 1.0)
    bench.advance(0.2)
    own = [float(channel == bench.channel) for channel in (1, 6, 11)]
    assert bench.channel != 11
    assert bench.protocol.seen == [[*own, 0, 2, 0, -200, -10, -200, 2, 5, 1]]
    bench.advance(0.05)
    assert (bench.channel, bench.settled) == (11, False)
    bench.advance(5)
    assert bench.settled


def test_a_policy_must_act_and_keep_to_the_band():
    class Idle(Policy):
        pass

    class Wild(Policy):
        def act(self, observation):
            return -1

    with pytest.raises(InputError, match="needs a method `act"):
        cochannel.run(NETWORK, Idle, virtual=True)
    with pytest.raises(InputError, match="from 0 to 3; not -1") as failure:
        cochannel.run(NETWORK, Wild, virtual=True, central=False)
    assert not failure.value.result["complete"]


@pytest.mark.parametrize("world", ["plain", "others"])
def test_a_pickled_env_plays_the_same_episode(world):
    """Libraries that train on several environments at once make them in this way."""
    env, rewards = cochannel.env(NETWORK, **WORLDS[world]), []
    for each in (env, pickle.loads(pickle.dumps(env))):
        each.reset(seed=4)
        rewards.append(each.step({cell: int(cell) % 3 for cell in each.agents})[1])
    assert rewards[0] == rewards[1]
