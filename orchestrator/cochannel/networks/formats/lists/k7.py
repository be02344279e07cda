"""K7 traces of radio testbeds: a line of JSON, then a row for each link, channel and time."""

import re
from pathlib import Path

from cochannel.networks.formats.lists.signal_list import read_signal_list
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_PREAMBLE = re.compile(r'\A\s*\{\s*".*\}[ \t]*$', re.MULTILINE)


def without_preamble(text: str) -> str:
    """Every other line keeps its number."""
    return _PREAMBLE.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)


def read_k7(text: str, path: Path, options: Options) -> Network:
    return read_signal_list(without_preamble(text), path, options)
