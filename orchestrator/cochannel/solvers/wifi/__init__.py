"""Wi-Fi: one channel for each AP, from a band that may overlap, with few changes."""
