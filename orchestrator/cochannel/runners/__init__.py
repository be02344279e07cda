"""The two ways to run a protocol, live and in virtual time, and the result of either."""
