"""What stepping costs: a step of `env` beside plain numpy, and a `Simulation` beside `run`.

python benchmarks/stepping.py
"""

import time

import numpy as np

import cochannel

CELLS, CHANNELS, STEPS, REPEATS = 50, 3, 1000, 15
NETWORK = f"random:cells={CELLS},side=100,range=25,seed=1"
NOISE, CARRIER = 1e-12, 6.4e-7


def least_seconds(contenders, repeats):
    """They take turns, so that a busy machine slows all alike."""
    found = dict.fromkeys(contenders, float("inf"))
    for _ in range(repeats):
        for name, work in contenders.items():
            began = time.process_time()
            work()
            found[name] = min(found[name], time.process_time() - began)
    return found


def steps_of_the_env():
    network = cochannel.load_network(NETWORK)
    places = np.array([cell.position for cell in network.cells])
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    gains = np.maximum(apart, 1) ** -2.4 * (1 - np.eye(CELLS))
    in_range = ((apart <= network.range) & (gains > 0)).astype(float)
    signals, one_hot = gains * in_range, np.eye(CHANNELS)
    actions = np.random.default_rng(0).integers(CHANNELS, size=(STEPS, CELLS))
    by_cell = [dict(zip(network.ids, row, strict=True)) for row in actions.tolist()]

    def rewards_only():
        for row in actions:
            heard = (gains * (row[:, None] == row)).sum(axis=1)
            rewards = np.log2(1 + 1 / (heard + NOISE))
        return rewards

    def with_observations():
        for row in actions:
            heard, on = (gains * (row[:, None] == row)).sum(axis=1), one_hot[row]
            sinr = 1 / (heard + NOISE)
            felt = [np.log2(1 + sinr), 10 * np.log10(sinr), heard > CARRIER]
            seen = np.column_stack([on, in_range @ on, 10 * np.log10(signals @ on + 1e-20), *felt])
        return seen

    def stepper(steps, **options):
        env = cochannel.env(network, channels=CHANNELS, steps=steps, **options)

        def episode():
            env.reset()
            for each in by_cell[:steps]:
                seen, rewards, *_ = env.step(each)
            return np.array([*seen.values()]), [*rewards.values()]

        return episode

    plain = stepper(STEPS)
    np.testing.assert_allclose(plain()[1], rewards_only())
    np.testing.assert_allclose(plain()[0], with_observations(), rtol=1e-5)
    contenders = {"env": plain, "numpy": with_observations, "numpy, rewards only": rewards_only}
    costs = {name: each / STEPS for name, each in least_seconds(contenders, REPEATS).items()}
    with_faults = {"env with faults": stepper(100, random_faults=3)}
    costs["env with faults"] = least_seconds(with_faults, 3)["env with faults"] / 100
    for name, cost in costs.items():
        print(f"{name:20} {cost * 1e6:7.1f} µs a step; env takes {costs['env'] / cost:.2f} of it")


def simulations():
    for protocol, cells in (("dlf", 300), ("drh", 50)):
        asked = cochannel.load_network(f"random:cells={cells},range={2 / cells**0.5}"), protocol
        options = {"duration": 20, "central": False}

        def stepped(asked=asked, options=options):
            sim = cochannel.Simulation(*asked, **options)
            for _ in range(200):
                sim.advance(0.1)
            return sim.result()

        def at_once(asked=asked, options=options):
            return cochannel.run(*asked, virtual=True, **options)

        assert stepped() == at_once()
        costs = least_seconds({"stepped": stepped, "run": at_once}, 3)
        ratio = costs["stepped"] / costs["run"]
        print(f"{protocol} on {cells} cells: a Simulation takes {ratio:.2f} of a run")


if __name__ == "__main__":
    steps_of_the_env()
    simulations()
