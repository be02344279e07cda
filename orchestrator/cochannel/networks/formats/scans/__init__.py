"""What access points hear, as `iw` and `iwinfo` print it."""
