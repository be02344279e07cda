"""The hosts' side of being launched, on this machine or on another."""
