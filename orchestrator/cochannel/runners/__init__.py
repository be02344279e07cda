"""What carries a run out: in virtual time, live, or as one part of a deployment."""
