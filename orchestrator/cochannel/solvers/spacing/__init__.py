"""Plans for demands, separations and penalties."""
