"""Many processes share one standard error, so each must write its lines whole."""

import os
import time
from types import SimpleNamespace

from cochannel_agents import stderr


def test_a_line_that_is_printed_in_pieces_is_written_at_once(monkeypatch):
    written = []
    only_here = SimpleNamespace(write=lambda _, data: written.append(bytes(data)) or len(data))
    monkeypatch.setattr(stderr, "os", only_here)
    monkeypatch.setattr(stderr, "LINE_WAIT_S", 60)
    stream = stderr.Unblocking("utf-8")
    for piece in ("cell", " ", "7", os.linesep) * 20:
        stream.write(piece)
        time.sleep(0.001)  # This gives the writing thread its chance to cut the line.
    stream.drain()
    assert b"".join(written) == b"cell 7\n" * 20
    assert all(each.endswith(b"\n") for each in written)
