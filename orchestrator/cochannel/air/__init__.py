"""The one model of the air. Results, present plans, planners and `observe()` all use it.

`medium` follows who transmits what, and asks `shannon` or `csma` what each cell gets. Both take
their signals from `gains`. All of it loads numpy, so others import it only when they need it.
"""
