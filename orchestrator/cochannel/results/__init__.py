"""From a record or a plan to the keys of its result."""
