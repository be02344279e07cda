"""What runs cells live: the host, its control line, its facts and the agreed time."""
