"""From a user's options to a run that is fully described."""
