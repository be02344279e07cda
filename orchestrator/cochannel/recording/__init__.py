"""From the facts of a live run's agents to its record."""
