"""Wi-Fi networks: bands, floors, path loss, and the channels that APs are on today."""
