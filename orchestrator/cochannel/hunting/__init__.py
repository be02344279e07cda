"""The hunt: draw runs until one fails, shrink it, and write it down."""
