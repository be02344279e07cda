"""An agent's facts: how they are kept, and how they reach the recorder."""
