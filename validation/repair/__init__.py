"""Repairing the geometry of a dataset: what would change, and the change itself."""
