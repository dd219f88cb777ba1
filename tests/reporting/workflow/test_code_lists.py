from importlib import import_module

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile

from reporting.accounts.models import ApiKey
from reporting.envelopes.audit import record
from reporting.envelopes.models import AuditEntry, Obligation
from reporting.workflow import code_lists, cycles


@pytest.fixture
def obligation(db):
    return Obligation.objects.filter(dataflow="df1_5").first()


def unlocked():
    return list(Obligation.objects.filter(code_lists_locked=False))


def test_unlocking_concerns_one_obligation_and_is_audited(people, obligation):
    for locked, done, left_open in ((False, "Unlocked", [obligation]), (True, "Locked", [])):
        cycles.lock_code_lists(people.custodian, obligation, locked=locked)
        entry = AuditEntry.objects.first()
        assert unlocked() == left_open
        assert (entry.action, entry.summary) == ("lock_code_lists", f"{done} the code lists of {obligation}.")
        assert entry.details == {"obligation": obligation.pk, "updatable": not locked}


def test_only_a_custodian_of_the_dataflow_unlocks(people, obligation):
    of_another_dataflow = ApiKey.user_for(ApiKey.issue(people.custodian, "df4_8", "AT")[1])
    for user in (people.lead, people.reviewer, of_another_dataflow):
        with pytest.raises(PermissionDenied):
            cycles.lock_code_lists(user, obligation, locked=False)
    assert not unlocked()


def test_codes_are_added_only_while_the_lists_are_unlocked(people, obligation):
    file = ContentFile(b"code,label\nshipping,Ships", "NoiseSourceValue.csv")
    with pytest.raises(PermissionDenied, match="locked"):
        code_lists.add_codes(people.custodian, obligation, file)
    cycles.lock_code_lists(people.custodian, obligation, locked=False)
    assert code_lists.add_codes(people.custodian, obligation, file).arguments["name"] == file.name


def test_setting_a_deadline_keeps_a_lock_that_changed_meanwhile(people, obligation):
    cycles.lock_code_lists(people.custodian, Obligation.objects.get(pk=obligation.pk), locked=False)
    cycles.set_deadline(people.custodian, obligation, None)
    assert unlocked() == [obligation]


def test_the_migration_takes_the_latest_audit_entry_of_each_obligation(people):
    opened, closed, untouched = Obligation.objects.all()[:3]
    for obligation, updatable in ((opened, False), (closed, True), (opened, True), (closed, False)):
        record(people.custodian, None, "lock_code_lists", "", obligation=obligation.pk, updatable=updatable)
    record(people.custodian, None, "set_deadline", "", obligation=untouched.pk)
    import_module("reporting.envelopes.migrations.0004_code_lists_locked").take_from_audit_log(apps, None)
    assert unlocked() == [opened]
