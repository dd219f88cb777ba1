"""Which dataset and table each sheet is for, and which of its cells are the header and the body."""
