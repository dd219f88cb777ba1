"""Cycles, envelopes and releases, with their stored files and their audit log."""
