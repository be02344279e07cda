"""Users' own protocols: loading one from its file, and holding it to the rules."""
