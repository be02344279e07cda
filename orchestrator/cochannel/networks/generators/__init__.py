"""Networks that are made from a line of text."""
