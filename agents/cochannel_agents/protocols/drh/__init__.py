"""Distributed revolver hopping."""
