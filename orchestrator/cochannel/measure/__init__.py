"""The record of a run, and everything that is worked out from it."""
