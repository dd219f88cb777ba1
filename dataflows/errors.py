"""Failures that are the user's to mend. Their messages name the cause and are shown as they are."""


class Refused(Exception):
    """A request that cannot be carried out. Nothing has changed."""


class UnreadableFile(Refused):
    """A file that cannot be read at all, or not into this dataset."""


class Conflict(Refused):
    """A change that is refused because somebody else has changed the same thing meanwhile."""
