"""What starts and stops the hosts and the broker of a live run."""
