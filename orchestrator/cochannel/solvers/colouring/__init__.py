"""The fewest channels, where linked cells need only differ."""
