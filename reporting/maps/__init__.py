"""Vector tiles, and what the map of a delivery shows."""
