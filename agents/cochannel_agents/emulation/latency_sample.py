"""Which messages have their latency measured. Sender and receiver tell by the sequence number."""


def sample_weight(seq: int) -> int:
    """How many messages this one stands for in the latency sample, or 0 if it is not in it.

    The first 15 are all taken, then 8 of each doubling, so a long run's sample stays small.
    """
    stride = 1 if seq < 16 else 1 << seq.bit_length() - 4
    return 0 if seq % stride else stride


SAMPLED = frozenset(seq << doublings for seq in range(16) for doublings in range(60))
"""The sequence numbers that have a weight."""
