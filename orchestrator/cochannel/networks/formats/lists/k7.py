"""K7 traces of radio testbeds: a line of JSON, then a row for each link, channel and time."""

import re
from pathlib import Path

from cochannel.inputs import limits
from cochannel.networks.formats.lists.signal_list import read_signal_list
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_PREAMBLE = re.compile(r'\A\s*\{\s*".*\}[ \t]*$', re.MULTILINE)
_HEADER = re.compile(r"^datetime,src,dst,", re.MULTILINE)
_WITHOUT_ENDS = re.compile(r"\n[^,\n]*+,(?:[^,\n]++,)?,.*")


def link_rows(text: str) -> str:
    """Without the line of JSON, and without the rows that K7 allows to name no link.

    Every other line keeps its number.
    """
    if _HEADER.search(text, 0, limits.MAX_HEAD):
        text = _WITHOUT_ENDS.sub("\n", text)
    return _PREAMBLE.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)


def read_k7(text: str, path: Path, options: Options) -> Network:
    return read_signal_list(link_rows(text), path, options)
