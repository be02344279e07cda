"""Writing, reading and checking what a run leaves on disk."""
