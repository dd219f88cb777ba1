"""A request that is sent again with the same key takes effect once."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from dataflows.checksums import digest
from dataflows.errors import Refused
from dataflows.locks import advisory_lock
from reporting.accounts.models import RememberedAnswer, User
from reporting.envelopes.storage import sha256_of_upload

KEPT_FOR = timedelta(days=7)
MAX_KEY = 255


def once(user: User, key: str, request: Any, act: Callable[[], Any]) -> tuple[Any, bool]:
    """Call `act` unless this key was used before, and return its JSON and whether that is a repeat.

    `request` is whatever tells two requests apart, files included. A retry waits for the first attempt,
    whose effect and answer are committed together. A refusal is not remembered.
    """
    if len(key) > MAX_KEY or not key.isprintable():
        raise Refused(f"An idempotency key has at most {MAX_KEY} printable characters.")
    fingerprint = digest(request, default=_plain)
    answers = RememberedAnswer.objects.filter(user=user)
    answers.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
    with transaction.atomic(), advisory_lock(f"idempotency {user.pk} {key}", wait=True):
        earlier = answers.filter(key=key).first()
        if earlier is None:
            remembered = answers.create(user=user, key=key, fingerprint=fingerprint, answer=act())
            return remembered.answer, False
    if earlier.fingerprint != fingerprint:
        raise Refused("This idempotency key was used for another request. Give each request its own.")
    return earlier.answer, True


def _plain(value: object) -> str:
    return f"{value.name} {sha256_of_upload(value)}" if isinstance(value, File) else str(value)
