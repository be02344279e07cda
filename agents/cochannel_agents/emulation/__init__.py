"""A cell's surroundings, the same live and in virtual time.

A `Node` wires a protocol to three things that it is given: its timers (`timers`), its radio
(`radio`) and its links (`links`). A message takes one path. The sender's node hands it to its
links, which publish it. The broker's copies go through `subscribers` to each receiver's links,
and those that get through come to `Node.receive`.
"""
