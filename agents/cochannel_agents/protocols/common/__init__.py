"""What several protocols build on: discovery, turns and seats."""
