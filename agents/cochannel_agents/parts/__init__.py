"""The parts that protocols are made of. Each owns its state and its timers.

A protocol makes its parts in `__init__`, and passes events on to them. A part acts through the
protocol that holds it, which it calls its `cell`, and tells that protocol of news by callbacks.
"""
