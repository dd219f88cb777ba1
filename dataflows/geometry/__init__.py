"""Geometry on arrays, without Django. docs/performance.md explains the fast paths."""
