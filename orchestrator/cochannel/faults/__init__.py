"""What goes wrong in a run: timed faults, impaired links and wrong clocks."""
