"""Surveys of stored geometry: the bridge between the tables, `validation.geometry` and the spatial rules."""
