"""What every verb does besides its own work: authorise, and write the audit entry."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.dispatch import Signal

from reporting.accounts.models import User
from reporting.context import request_id
from reporting.envelopes.models import AuditEntry, Envelope, Release

audit_recorded = Signal()  # sent with `entry`


def record(
    user: User | None, subject: Envelope | Release | None, action: str, summary: str, **details: Any
) -> AuditEntry:
    """Write an audit entry. The subject is none for what concerns no envelope."""
    entry = AuditEntry.objects.create(
        envelope=subject.envelope if isinstance(subject, Release) else subject,
        release=subject if isinstance(subject, Release) else None,
        user=user,
        action=action,
        summary=summary,
        details=details,
        request_id=request_id.get(),
    )
    audit_recorded.send(AuditEntry, entry=entry)
    return entry


def require(allowed: bool, refusal: str) -> None:
    """Raise PermissionDenied with this message, unless allowed."""
    if not allowed:
        raise PermissionDenied(refusal)


def require_reporter(user: User, envelope: Envelope) -> None:
    require(
        envelope.editable_by(user), "Only this country's reporters for this dataflow can change the envelope."
    )


def require_custodian(user: User) -> None:
    require(user.is_custodian, "Only a custodian can do this.")
