"""The other tables of an action plan, as far as they are the same for all four kinds of source."""

from typing import Any, ClassVar

from django.db.models import Q

from dataflows.models.common_plans import several, together, yes_no
from dataflows.models.df2 import AUTHORITY
from dataflows.models.df3 import LIMIT_REPORT
from dataflows.models.df7_10_summary import ActionPlan, cost, currency
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL, Requirement
from dataflows.schema.constraints import Condition, Link, empty, filled, required_when
from dataflows.schema.tables import Row
from vocabularies.codelist import CodeList
from vocabularies.codelists.plans import PRIORITIES

PLANNED = "plannedMeasureDetail"


class PlanPart(Row):
    """A table whose rows belong to a plan. If it is mandatory, each plan needs a row in it."""

    plan: ClassVar[type[ActionPlan]]

    plan_id = columns.text(
        "actionPlanId_identifier",
        MANDATORY,
        "The plan's identifier in the main table.",
        example="AP_RL_AT_00_1",
    )

    class Meta:
        abstract = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if hasattr(cls, "plan"):
            cls.links = (Link(("plan_id",), cls.plan.table_name, every_parent=cls.mandatory),)


class PlanScope(PlanPart):
    """The sources that each plan covers."""

    mandatory = True

    class Meta:
        abstract = True


class PlanAuthority(PlanPart):
    """The authorities that draw up, approve and collect each plan."""

    mandatory = True
    key = ("plan_id", "authority_id")

    authority_id = columns.text(
        "competentAuthorityIdIdentifier",
        MANDATORY,
        "The authority's identifier in the country's competent authorities (DF2).",
        example="CA_AT_00_1",
        aliases=("competentAuthorityIdentifier",),
        refers_to=AUTHORITY,
    )

    class Meta:
        abstract = True


class PlanLimits(PlanPart):
    """The limit values, or other criteria, by which each plan decides where to act."""

    mandatory = True
    key, key_is_vital = ("plan_id", "report_id", "other_limit", "other_description"), False
    conditions = (
        required_when(
            "report_id",
            empty("other_limit") & empty("other_description"),
            "Name a limit report of DF3, or give another criterion with its description.",
        ),
        *(
            required_when(
                this,
                empty("report_id") & filled(that),
                "Without a limit report, another criterion needs both its value and its description.",
            )
            for this, that in (("other_limit", "other_description"), ("other_description", "other_limit"))
        ),
    )

    report_id = several(
        columns.text(
            "limitValues_noiseLimitReportIdIdentifier",
            CONDITIONAL,
            "The report's identifier in the country's limit values (DF3).",
            example="LR_AT_00_1",
            refers_to=LIMIT_REPORT,
        )
    )
    other_limit = columns.text(
        "limitValues_otherCriteriaLimitDetail",
        CONDITIONAL,
        "Another criterion, with its indicator and decibels. Needed if no report is named.",
        example="Lden rises by less than 3 dB",
    )
    other_description = columns.text(
        "limitValues_otherCriteriaDescription",
        CONDITIONAL,
        "How that criterion is applied. Needed if no report is named.",
        example="It applies where a line is extended.",
    )

    class Meta:
        abstract = True


class PlanDetail(PlanPart):
    """A table whose rows are about a whole plan, or each about a part of it."""

    subject: ClassVar[tuple[str, ...]] = ()  # the columns that say which part
    distinction: ClassVar[str] = ""  # what a finding calls the `distinguishing` columns

    class Meta:
        abstract = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.column_order = ("plan_id", *cls.subject, *vars(cls).get("column_order", ()))
        cls.key = ("plan_id", *cls.subject, *cls.distinguishing())

    @classmethod
    def distinguishing(cls) -> tuple[str, ...]:
        """Return the columns that tell apart several rows about the same part, if it may have several."""
        return ()


class MappingResults(PlanDetail):
    """What the noise maps show in each plan's area, and what needs to improve."""

    mandatory = True

    exposed_lden = columns.integer(
        "exposedLden55", MANDATORY, "The exact number of people at 55 dB Lden and above.", example="5478"
    )
    exposed_lnight = columns.integer(
        "exposedLnight50", MANDATORY, "The exact number of people at 50 dB Lnight and above.", example="3120"
    )
    exposed_otherwise = columns.text(
        "exposedToOtherIndicator",
        OPTIONAL,
        "People exposed by another indicator that the plan uses, with its name and level.",
        example="6000 people at 50 dB Lday and above",
    )
    problems = columns.text(
        "situationForImprovementExplanation",
        MANDATORY,
        "The problems that were found, in brief.",
        example="Night freight passes close to homes.",
    )
    priorities = columns.code(
        "situationForImprovementPrioritisationCriteria",
        OPTIONAL,
        "What decided where to act first.",
        example="numberOfExposedPeople;cost-benefits",
        codelist=PRIORITIES,
        many=True,
    )

    class Meta:
        abstract = True


def measures(codelist: CodeList, kind: str = "", in_cost: str = "") -> tuple[Any, Any, Any]:
    """Declare the columns of existing, planned and costed measures.

    An agglomeration has them for each `kind`.
    """
    due = CONDITIONAL if kind else MANDATORY
    only = f" Only in rows for {kind.lower()} noise." if kind else ""

    def column(name: str, requirement: Requirement, help: str) -> Any:
        example = "noiseBarrier;windowInsulation"
        return columns.code(name, requirement, help + only, example=example, codelist=codelist, many=True)

    return (
        column(f"existingMeasure{kind}", due, "What was in place when the plan was adopted, or noMeasure."),
        column(f"{PLANNED}_plannedMeasure{kind}", due, "What is to be done within five years, or noMeasure."),
        column(
            f"{PLANNED}_measuresInCost{in_cost or kind}", CONDITIONAL, "What the cost covers, if not all."
        ),
    )


def partly_costed(attname: str, rows: Q) -> Condition:
    """Return the condition that these rows name the measures in a cost that does not cover all."""
    message = "allMeasuresInCost is No, so name the measures that the cost covers."
    return required_when(attname, rows & Q(all_in_cost="No"), message)


COSTING = ("benefits", "cost", "currency", "all_in_cost")
COST_CONDITIONS = (
    *together("cost", "currency", "A cost and its currency go together."),
    required_when("all_in_cost", filled("cost"), "A cost is given, so say whether it covers all measures."),
)


class Measures(PlanDetail):
    """The measures that are in place, and those planned for the next five years."""

    mandatory, key_is_vital, distinction = True, False, "measures, benefits and cost"
    costed: ClassVar[tuple[str, ...]] = ("in_cost",)  # the columns that list what the cost covers
    listed: ClassVar[tuple[str, ...]] = ("existing", "planned")  # the columns that list the plan's measures
    conditions: ClassVar[tuple[Condition, ...]] = (*COST_CONDITIONS, partly_costed("in_cost", Q()))

    benefits = columns.text(
        f"{PLANNED}_expectedBenefits",
        MANDATORY,
        "What the planned measures should achieve.",
        example="A fifth fewer people above 60 dB Lden.",
    )
    cost = cost(f"{PLANNED}_cost", OPTIONAL, "the planned measures")
    currency = currency(f"{PLANNED}_costCurrency")
    all_in_cost = yes_no(
        f"{PLANNED}_allMeasuresInCost",
        CONDITIONAL,
        "Whether that cost covers all measures. Needed with a cost.",
    )

    class Meta:
        abstract = True

    @classmethod
    def distinguishing(cls) -> tuple[str, ...]:
        return (*cls.listed, "benefits", "cost", *cls.costed)  # each of a plan's barriers may have a row


MEASURE_ORDER = (*Measures.listed, *COSTING)


class NoiseReduction(PlanDetail):
    """How many people each plan gives less noise. A plan needs this, or figures in the next table."""

    people = columns.integer("nrOfPeople", MANDATORY, "People who will have less noise.", example="3750")
    method = columns.text(
        "explanationMethod",
        MANDATORY,
        "How that number was estimated.",
        example="Residents whose Lden falls by 1 dB or more in the model.",
    )

    class Meta:
        abstract = True


def _fewer(name: str, who: str, example: str) -> Any:
    return columns.integer(name, CONDITIONAL, f"How many fewer people will {who}.", example=example)


class HealthEffects(PlanDetail):
    """How many people each plan spares harm. A plan needs one of the first three figures, or nrOfPeople."""

    key_is_vital, distinction = False, "further effect"
    figures = ("annoyed", "sleep_disturbed", "heart_disease")
    conditions = together("other_effect", "other_affected", "Another effect needs its name and its number.")

    annoyed = _fewer("numberHAReduction", "be highly annoyed", "435")
    sleep_disturbed = _fewer("numberHSDReduction", "have highly disturbed sleep", "67")
    heart_disease = _fewer("numberIHDReduction", "be at risk of ischaemic heart disease", "3")
    other_effect = columns.text(
        "otherHealthEffectReduction",
        CONDITIONAL,
        "Another effect on health that the plan estimates.",
        example="Reading impairment in children",
    )
    other_affected = _fewer("numberExperiencingOtherHealthEffectReduction", "suffer that effect", "20")

    class Meta:
        abstract = True

    @classmethod
    def distinguishing(cls) -> tuple[str, ...]:
        return ("other_effect",)


class CostBenefit(PlanDetail):
    """What the gain in health is worth, and how it was worked out. This table is optional."""

    key_is_vital = False

    cost_benefit = columns.text(
        "estimatedCostBenefit",
        OPTIONAL,
        "The benefit of the measures, set against their cost.",
        example="A net benefit of 20,000 Euro a year.",
    )
    explanation = columns.text(
        "explanationHealthImpact",
        OPTIONAL,
        "Which measures and methods the figures on health rest on.",
        example="Barriers only, by Annex III of the Directive.",
    )

    class Meta:
        abstract = True
