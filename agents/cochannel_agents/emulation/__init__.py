"""What stands in for a cell's hardware and the air, live and in virtual time."""
