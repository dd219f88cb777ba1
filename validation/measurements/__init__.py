"""Measurements of stored geometry: the bridge between the tables, `dataflows.geometry` and the rules."""
