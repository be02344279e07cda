"""A network exactly as it was loaded, which `deploy` writes for its containers.

It has passed the checks of its own reader, so zlib's checksum stands in for them here.
Format 1 stays readable while the model only gains fields that have defaults.
"""

import base64
import zlib
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.text import read_text
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.wire import MalformedError, pack, unpack

SUFFIX = ".snapshot"
HEADING = "cochannel network, format 1"
MAX_UNPACKED_BYTES = 2**29


def snapshot_text(network: Network) -> str:
    """Text, since a ConfigMap holds nothing else."""
    return f"{HEADING}\n{base64.encodebytes(zlib.compress(pack(flattened(network)))).decode()}"


def read_snapshot(path: Path, options: Options) -> Network:
    options.only(path, "a snapshot")
    heading, _, text = read_text(path).strip().partition("\n")
    try:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(base64.b64decode(text), MAX_UNPACKED_BYTES)
        if heading.strip() != HEADING or not unpacker.eof:
            raise MalformedError("not whole")
        stored = unpack(data, any_size=True)
        network: Network = record_reader(Network)(stored)
        # A field that is unknown here may be a constraint, so it cannot be passed over.
        for kept, read in [(stored, network), *zip(stored["cells"], network.cells, strict=True)]:
            if not all(hasattr(read, name) for name in kept):
                raise MalformedError("an unknown field")
    except (TypeError, ValueError, zlib.error):
        cause = "this is not a whole, unchanged snapshot of format 1, or it is of a later release"
        raise InputError(f"{cause}; write it again with cochannel deploy", path) from None
    return network
