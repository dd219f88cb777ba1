from reporting.envelopes.models.audit import AuditEntry
from reporting.envelopes.models.cycles import Cycle, Obligation
from reporting.envelopes.models.envelopes import Envelope, Import, StoredFile
from reporting.envelopes.models.releases import Release, Review, SavedCopy
from reporting.envelopes.models.uploads import ResumableUpload

__all__ = [
    "AuditEntry",
    "Cycle",
    "Envelope",
    "Import",
    "Obligation",
    "Release",
    "ResumableUpload",
    "Review",
    "SavedCopy",
    "StoredFile",
]
