"""The usual baselines of the field. Each uses only the public API, and so is an example too."""
