"""Acceptance of the answers in a plan's summary: do they agree with each other?"""

from collections.abc import Iterator

from django.db.models import Q

from dataflows.models.df7_10_summary import ActionPlan
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.plans.people import Inhabitants
from validation.rules.plans.scopes import in_file_order
from validation.rules.plans.subjects import Subject, plan_name

ANSWER_IMPLAUSIBLE = Rule(
    "plan-answer-implausible",
    Level.WARNING,
    "An answer in a plan's summary is unlikely",
    "The answer disagrees with another of the same plan, names no web address where one is asked for, or "
    "has more participants than the plan's agglomerations or country have inhabitants. To take up comments "
    "that were not received is an error.",
    "Correct one of the answers.",
    "DF7_10 reporting guidelines for major railways, sections 6.2.11 and 6.2.18 to 6.2.31",
    Stage.ACCEPTANCE,
)

WEB_ADDRESS = r"https?://|\w\.[a-z]{2,}"
# The field, when it is unlikely, what the plan then says, and how grave that is.
UNLIKELY = (
    (
        "comments_included",
        Q(comments_received="No", comments_included="Yes"),
        "takes up comments (commentsIncludedInNAP), but says that none were received (commentsReceived).",
        Level.ERROR,
    ),
    (
        "participants",
        Q(comments_received="Yes", participants=0),
        "received comments (commentsReceived), but had no participants. If they were not counted, leave "
        "numberOfParticipants empty.",
        Level.WARNING,
    ),
    (
        "results_evaluated",
        Q(results_evaluated="No", results_evaluation__isnull=False),
        "names a way to evaluate its results, but says that it has none (resultsEvaluationMechanism).",
        Level.WARNING,
    ),
    (
        "consultation_links",
        Q(consultation_links__isnull=False) & ~Q(consultation_links__iregex=WEB_ADDRESS),
        "gives no web address for the documents of its consultation (consultationDocumentationOnline).",
        Level.WARNING,
    ),
)


@ANSWER_IMPLAUSIBLE.on_tables(ActionPlan)
def unlikely_answers(table: Table) -> Iterator[Found]:
    for attname, when, says, level in UNLIKELY:
        rows = table.rows.filter(when).exclude(plan_id=None).order_by("origin", "row_number")
        cases = (
            Case(f"{plan_name(plan)} {says}", pk, answer, about=plan)
            for pk, plan, answer in rows.values_list("pk", "plan_id", attname)
        )
        yield table.found(cases, attname, level)


@ANSWER_IMPLAUSIBLE.on_tables(ActionPlan)
def more_participants_than_inhabitants(table: Table) -> Iterator[Found]:
    inhabitants = Inhabitants(table)

    def cases() -> Iterator[Case]:
        for pk, plan, people in in_file_order(table, "plan_id", "participants"):
            if plan and people and people > (living := inhabitants.of(Subject(plan))).people:
                message = (
                    f"{plan_name(plan)} had {people:,} participants in its consultation "
                    f"(numberOfParticipants), but {living.words}."
                )
                yield Case(message, pk, people, about=plan)

    yield table.found(cases(), "participants")
