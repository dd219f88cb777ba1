"""What custodians set: cycles, deadlines, the levels of rules, and the lock on code lists."""

from datetime import date
from typing import Any

from django.db import transaction

from dataflows.catalogue import DATAFLOWS
from dataflows.errors import Conflict, Refused
from reporting.accounts.models import Role, User
from reporting.envelopes.audit import record, require, require_custodian
from reporting.envelopes.models import Cycle, Envelope, Obligation
from validation.findings import Level, Stage
from validation.rules import RULES
from vocabularies.cycles import CURRENT_CYCLE, CYCLE_YEARS

CYCLE_SETTINGS = ("measured_from", "measured_to", "nuts_version", "lau_version")


@transaction.atomic
def start_cycle(user: User, first_year: int) -> Cycle:
    """Create a cycle, and open an envelope for each country and dataflow that has reporters."""
    require_custodian(user)
    if not 2000 <= first_year <= 2200:
        raise Refused("A cycle's first year must be between 2000 and 2200.")
    if Cycle.objects.filter(first_year=first_year).exists():
        raise Conflict(f"A cycle that begins in {first_year} exists already.")
    cycle = Cycle.start(first_year)
    for obligation in cycle.obligations.all():
        _open_envelopes(obligation)
    record(user, None, "start_cycle", f"Started the cycle {cycle}.")
    return cycle


@transaction.atomic
def change_cycle(user: User, cycle: Cycle, **settings: Any) -> None:
    """Change those of a cycle's CYCLE_SETTINGS that are given."""
    require_custodian(user)
    for name in settings.keys() & CYCLE_SETTINGS:
        setattr(cycle, name, settings[name])
    if cycle.measured_to < cycle.measured_from:
        raise Refused("The period that the maps describe ends before it starts.")
    cycle.save(update_fields=CYCLE_SETTINGS)
    after = {name: str(getattr(cycle, name)) for name in CYCLE_SETTINGS}
    record(user, None, "change_cycle", f"Changed the cycle {cycle}.", **after)


@transaction.atomic
def set_deadline(user: User, obligation: Obligation, deadline: date | None, *, is_open: bool = True) -> None:
    """Set an obligation's deadline, and open or close it for reporting."""
    require_custodian(user)
    obligation.deadline = deadline
    obligation.is_open = is_open
    obligation.save(update_fields=["deadline", "is_open"])
    if is_open:
        _open_envelopes(obligation)
    summary = f"{obligation}: {'open' if is_open else 'closed'}, deadline {deadline or 'none'}."
    record(user, None, "set_deadline", summary, obligation=obligation.pk)


@transaction.atomic
def set_rule_level(user: User, cycle: Cycle, code: str, level: str | None) -> None:
    """Set the level of a rule's findings in one cycle, or restore its default if no level is given."""
    require_custodian(user)
    if code not in RULES:
        raise Refused(f"There is no rule {code}.")
    if level and level not in Level.values:
        raise Refused(f"A level is one of {', '.join(Level.values)}.")
    if level == Level.BLOCKER and RULES[code].stage == Stage.ACCEPTANCE:
        raise Refused("An acceptance check never blocks a release.")
    levels = Cycle.objects.select_for_update(no_key=True).get(pk=cycle.pk).rule_levels
    cycle.rule_levels = {rule: chosen for rule, chosen in (levels | {code: level}).items() if chosen}
    cycle.save(update_fields=["rule_levels"])
    record(user, None, "set_rule_level", f"{cycle}: {code} is now {level or 'at its default level'}.")


@transaction.atomic
def lock_code_lists(user: User, obligation: Obligation, *, locked: bool = True) -> None:
    """Lock or unlock an obligation's code lists. While they are unlocked, a custodian can add codes."""
    require_dataflow_custodian(user, obligation)
    obligation.code_lists_locked = locked
    obligation.save(update_fields=["code_lists_locked"])
    summary = f"{'Locked' if locked else 'Unlocked'} the code lists of {obligation}."
    record(user, None, "lock_code_lists", summary, obligation=obligation.pk, updatable=not locked)


def require_dataflow_custodian(user: User, obligation: Obligation) -> None:
    """Refuse all but custodians. As in Reportnet, their key may be one for just this dataflow."""
    dataflows = {role.dataflow for role in user.held_roles if role.kind == Role.Kind.CUSTODIAN}
    require("" in dataflows or obligation.dataflow in dataflows, "Only a custodian can do this.")


def provide_cycles(apps: Any = None, **kwargs: Any) -> None:
    """Give a new database its first cycles, and every cycle an obligation for each dataflow."""
    if apps is not None and "envelopes" not in apps.app_configs:
        return
    if not Cycle.objects.exists():
        Cycle.start(CURRENT_CYCLE - CYCLE_YEARS, is_open=False)
        Cycle.start(CURRENT_CYCLE)
    for cycle in Cycle.objects.all():  # an upgrade may have brought a new dataflow
        for code in DATAFLOWS.keys() - set(cycle.obligations.values_list("dataflow", flat=True)):
            cycle.obligations.create(dataflow=code)


def _open_envelopes(obligation: Obligation) -> None:
    for country in set(Role.objects.filter(dataflow=obligation.dataflow).values_list("country", flat=True)):
        Envelope.open(obligation, country)
