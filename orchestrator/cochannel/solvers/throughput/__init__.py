"""The most throughput on a few shared channels."""
