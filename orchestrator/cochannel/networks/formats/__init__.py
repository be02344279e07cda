"""The readers of network files."""
