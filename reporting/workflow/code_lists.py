"""Adding codes by way of an obligation's code lists, which `cycles.lock_code_lists` locks and unlocks."""

from django.core.files import File

from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Obligation
from reporting.jobs.models import Job
from reporting.workflow.reference_data import load_reference


def add_codes(user: User, obligation: Obligation, file: File, *, replace: bool = False) -> Job:
    """Queue the loading of a file of codes, unless the obligation's code lists are locked."""
    require_may_add_codes(user, obligation)
    return load_reference(user, file, replace=replace)


def require_may_add_codes(user: User, obligation: Obligation) -> None:
    """Refuse unless the lists are unlocked and the user is a custodian of all dataflows, which share them."""
    require(not obligation.code_lists_locked, "The code lists are locked. A custodian can unlock them.")
    require(user.is_custodian, "Only a custodian can add codes, with a key for all dataflows.")
