"""Reportnet 3's routes, by subject."""
