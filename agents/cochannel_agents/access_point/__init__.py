"""Real access points: what their tools print, and what they are told."""
