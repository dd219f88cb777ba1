"""Rules for every dataflow, which follow from what its tables and columns declare."""
