"""Python salts the hash of text anew in each process, and so the order of a set of ids varies.

Every process that we start to run a protocol has the salt fixed, so that a seed repeats a run.
"""

FIXED_HASHING = {"PYTHONHASHSEED": "0"}
"""For the environment of such a process. Python reads it only as it starts."""
