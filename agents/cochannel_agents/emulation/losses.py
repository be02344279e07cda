"""The reasons for which a message is not heard."""

import enum


class Why(enum.StrEnum):
    """Each is written as it stands into the `why` column of a trace."""

    LOSS = "loss"
    PARTITION = "partition"
    COLLISION = "collision"
    HALF_DUPLEX = "half duplex"
    OVERFLOW = "queue overflow"
    CHANNEL_BUSY = "channel busy"
    MISSED_START = "missed its start"
    CUT_OFF = "disconnected while paused"
    BROKER_DOWN = "broker down"
    OFF = "receiver off"
    PAUSED = "receiver paused"
    SENDER_OFF = "sender off"
    OUT_OF_RANGE = "out of range"
