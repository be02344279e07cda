import json

import pytest

from cochannel.networks import load_network


@pytest.fixture
def read(tmp_path):
    """Saves text, bytes or a JSON value under a name, and loads it."""

    def read(name, content, **options):
        if not isinstance(content, str | bytes):
            content = json.dumps(content, indent=1)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_network(tmp_path / name, **options)

    return read
