"""Sweeps: from an experiment file to many runs, one table and figures."""
