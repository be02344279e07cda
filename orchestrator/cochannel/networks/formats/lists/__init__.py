"""Files with a row or a feature for each site, or for each measured signal."""
