"""Files that list their links."""
