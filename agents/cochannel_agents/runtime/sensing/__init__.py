"""Sensing, live: radios report what they transmit, on topics that no impairment touches.

A report holds for a few seconds, so silence on these topics only ever means "not known". That a
cell is off takes a word from its own host, or from a launcher that saw its process end.

What a cell observes depends on every radio, so it comes from the recorder's air server.
"""
