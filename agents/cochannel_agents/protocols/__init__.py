"""The built-in protocols. Start with `dlf.py`, `ch.py` or `mif.py`, which follow the papers.

Each class is one cell's side of a protocol. The emulator calls its `on_...` methods, and it acts by
`send`, `tune` and timers. Four words recur:

- A *life* of a cell lasts from one start to the next. Lives are numbered upwards.
- A *round* is the time allowed for a message and its answer.
- A *status* is a message that carries the sender's whole state, whose type is its `state_type`.
- To *settle* is to tell the run's record that the cell has nothing left to negotiate.

`core/protocol.py` explains the class attributes and `traits`, which say what a protocol needs of
the emulator. `cochannel.setup.protocols` gives each protocol its name on the command line.
"""
