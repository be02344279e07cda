"""What needs a Unix-like system says so, before it fails on a missing module or call."""

import os

from cochannel.errors import CochannelError


def require_unix(what: str, otherwise: str = "") -> None:
    if not hasattr(os, "fork"):
        raise CochannelError(
            f"{what} needs a system with fork, such as Linux, and this one has none; "
            f"on Windows use WSL 2{otherwise}"
        )
