import pytest
from django.core.exceptions import PermissionDenied

from dataflows.errors import Conflict, Refused
from reporting.accounts.models import ApiKey, Role, User
from reporting.envelopes.models import Envelope
from reporting.workflow import cycles, roles
from tests.support.workflow import envelope_of

LEAD, SUPPORTING = Role.REPORTERS


def newcomer(name):
    return User.objects.create_user(name)


def test_a_country_has_at_most_two_lead_reporters_and_only_a_custodian_names_them(people):
    with pytest.raises(PermissionDenied):
        roles.nominate(people.lead, newcomer("a"), LEAD, "df1_5", "AT")
    roles.nominate(people.custodian, newcomer("b"), LEAD, "df1_5", "AT")
    with pytest.raises(Conflict, match="two lead reporters"):
        roles.nominate(people.custodian, newcomer("c"), LEAD, "df1_5", "AT")


def test_a_lead_reporter_manages_the_supporting_reporters_of_their_own_country(people):
    role = roles.nominate(people.lead, newcomer("a"), SUPPORTING, "df1_5", "AT")
    assert list(Envelope.objects.visible_to(role.user)) == [envelope_of("df1_5")]
    for user in (people.foreigner, people.reporter):
        with pytest.raises(PermissionDenied):
            roles.withdraw(user, role)
    roles.withdraw(people.lead, role)
    assert not Envelope.objects.visible_to(User.objects.get(username="a"))


def test_a_key_reaches_one_dataflow_and_country_and_ends_with_the_role(people):
    _, secret = roles.issue_key(people.reporter, "df1_5", "AT")
    assert list(Envelope.objects.visible_to(ApiKey.user_for(secret))) == [envelope_of("df1_5")]
    with pytest.raises(PermissionDenied):
        roles.issue_key(people.reporter, "df1_5", "PL")

    roles.withdraw(people.lead, people.reporter.roles.get(dataflow="df1_5"))
    roles.nominate(people.lead, people.reporter, SUPPORTING, "df1_5", "AT")
    assert ApiKey.user_for(secret) is None


def test_a_custodians_key_for_one_country_cannot_change_cycles(people):
    narrow, wide = (roles.issue_key(people.custodian, *scope)[1] for scope in [("df1_5", "AT"), ("", "")])
    with pytest.raises(PermissionDenied):
        cycles.start_cycle(ApiKey.user_for(narrow), 2030)
    assert cycles.start_cycle(ApiKey.user_for(wide), 2030).name == "2030-2035"


def test_an_acceptance_check_cannot_be_made_a_blocker(people):
    cycle = envelope_of("df1_5").obligation.cycle
    with pytest.raises(Refused, match="never blocks"):
        cycles.set_rule_level(people.custodian, cycle, "reference-withdrawn", "BLOCKER")
    cycles.set_rule_level(people.custodian, cycle, "below-threshold", "ERROR")
    assert envelope_of("df1_5").obligation.cycle.rule_levels == {"below-threshold": "ERROR"}
