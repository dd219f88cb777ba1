"""Rules on noise sources and territorial units, and on how other data covers them."""
