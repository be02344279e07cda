"""An environment to train policies in."""

import re
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from cochannel.api.sources import OnNetwork, Source
from cochannel.errors import CochannelError, InputError
from cochannel.options.declaring import keywords
from cochannel.options.mixing import Shares
from cochannel.options.reading import DEFAULT_NETWORK
from cochannel.options.running import Choosing, Emulating, RunOptions
from cochannel.options.signatures import taking
from cochannel.setup.building import run_setup
from cochannel.setup.model import Setup
from cochannel_agents.parts.policy import Driven

if TYPE_CHECKING:
    from cochannel.api.parallel_env import ChannelEnv


@dataclass
class Env(Emulating, OnNetwork):
    """The arguments of `env`."""

    network: Source = DEFAULT_NETWORK
    _: KW_ONLY
    steps: int = 100


@taking(Env)
def env(asked: Env) -> "ChannelEnv":
    """A PettingZoo parallel environment, whose agents are the cells that run no other protocol.

    An action is an index into the band, a reward is in Mbit/s, and a step lasts one round. The
    keywords are those of `run` that describe the network and its faults.
    """
    if isinstance(asked.steps, bool) or not isinstance(asked.steps, int) or asked.steps < 1:
        raise InputError(f"steps must be a whole number, 1 or more, not {asked.steps!r:.60}")
    if asked.duration is not None:
        raise InputError("an episode lasts for its steps, each of one round; leave out duration")
    # A copy of a class's name is plain text, so a copy of the environment needs the class itself.
    mix = asked.mix and {getattr(name, "given", name): each for name, each in asked.mix.items()}
    return _made(replace(asked, mix=None), mix)


def _made(asked: Env, mix: Shares) -> "ChannelEnv":
    remake, asked = partial(_made, asked, mix), replace(asked, mix=mix)
    try:
        from cochannel.api.parallel_env import ChannelEnv
    except ModuleNotFoundError as error:
        cure = "install cochannel with its extra `rl`, or pip install pettingzoo"
        raise CochannelError(f"env needs {error.name}; {cure}") from None
    network, protocol = asked.loaded(), Choosing(Driven).protocol
    options = RunOptions(**keywords(asked, Emulating), virtual=True, central=False)

    def setup_of(options: RunOptions) -> Setup:
        try:
            return run_setup(network, protocol, options)
        except InputError as error:  # The caller has chosen no protocol, and knows nothing of ours.
            ours = f"(--protocol )?({re.escape(protocol)}|(?<=for ){Driven.__name__})"
            raise InputError(re.sub(ours, "a Policy", str(error))) from None

    # The duration follows from the round, and the setup knows what round fits.
    length = asked.round or setup_of(replace(options, duration=1)).settings.round
    options = replace(options, duration=(asked.steps + 1) * length)
    return ChannelEnv(setup_of(options), options, asked.steps, remake)
