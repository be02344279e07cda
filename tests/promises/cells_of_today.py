"""Puts today's cells on the network of `mixed_network.py`, which knows only bytes.

This is the one file of these tests that depends on how today's source is arranged. The last
release's adapter still fits it. When it stops fitting, copy that file here and change the copy.
"""

from importlib import import_module

_same = import_module("promises.releases.83e0d07.cells")
prepare, agents_of, Cell = _same.prepare, _same.agents_of, _same.Cell
