"""cochannel."""
