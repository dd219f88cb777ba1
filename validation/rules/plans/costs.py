"""Acceptance of what a plan and its measures are said to cost."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from dataflows.exposure import PART_OF
from dataflows.models.df7_10_parts import Measures
from dataflows.models.df7_10_summary import ActionPlan
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST
from validation.rule import Rule
from validation.rules.plans.scopes import in_file_order, siblings
from validation.rules.plans.subjects import Subject, details, for_part, plan_name
from vocabularies.codelists.plans_measures import NO_MEASURE
from vocabularies.currencies import currency_named

# In euros. Road signs cost a few hundred, and the largest national programmes some billions.
CHEAPEST_MEASURES, CHEAPEST_PLAN, DEAREST = 100, 1000, 20_000_000_000
PRICE_MARGIN = 0.1  # rounding, and prices of different years
EXCHANGE_MARGIN = 0.5  # the exchange rates are rough

COST_IMPLAUSIBLE = Rule(
    "cost-implausible",
    Level.WARNING,
    "A cost is unlikely",
    f"A plan costs from {CHEAPEST_PLAN:,} euros, and a row of measures from {CHEAPEST_MEASURES}, to "
    f"{DEAREST:,}, or else nothing. Other currencies are converted at rough rates, and amounts in one "
    "that is not recognised are let pass. Measures that are not planned have no cost.",
    "Write the whole amount without marks between the thousands, and its currency, such as EUR, beside it.",
    "DF7_10 reporting guidelines for major railways, sections 6.2.25, 6.2.26 and 6.7.6",
    Stage.ACCEPTANCE,
)
CURRENCY_IMPLAUSIBLE = Rule(
    "currency-implausible",
    Level.WARNING,
    "A currency is a number",
    "The cell for a cost's currency holds only digits or marks. Any name of a currency is let pass.",
    "Name the currency, such as EUR, and check the cells beside it.",
    "DF7_10 reporting guidelines for major railways, sections 6.2.26 and 6.7.7",
    Stage.ACCEPTANCE,
)
MEASURES_EXCEED_PLAN = Rule(
    "measures-dearer-than-plan",
    Level.WARNING,
    "Measures cost more than their whole plan",
    f"The planned measures cost over {PRICE_MARGIN:.0%} more than the plan, or over {EXCHANGE_MARGIN:.0%} "
    "more where the currencies differ. An amount that stands in several rows is counted once.",
    "Include all planned measures in estimatedOverallCost, and check the currencies.",
    "DF7_10 reporting guidelines for major railways, sections 6.2.25 and 6.7.6",
    Stage.ACCEPTANCE,
    follows_from=("cost-implausible",),
)


class Cost(NamedTuple):
    amount: float
    currency: str  # as it was written, and empty if it was not

    def __str__(self) -> str:
        amount = f"{self.amount:,.3f}".rstrip("0").removesuffix(".")
        return f"{amount} {self.currency[:LONGEST]}" if self.names_currency else amount

    @property
    def names_currency(self) -> bool:
        return bool(self.currency.strip("0123456789.,-? "))

    @property
    def euros(self) -> float | None:
        currency = currency_named(self.currency)
        return self.amount / currency.to_a_euro if currency else None

    def has_currency_of(self, other: Cost) -> bool:
        """Tell whether both are in one currency. A cost that names none is taken to be in the other's."""
        own, theirs = (currency_named(c.currency) or c.currency.casefold() for c in (self, other))
        return own == theirs or not (self.names_currency and other.names_currency)


def _amount_fault(cost: Cost, cheapest: int) -> str | None:
    if cost.euros is None or cost.amount <= 0:
        return None
    if cost.euros < cheapest:
        return (
            "which is very little. It may be in thousands or millions, or a mark between thousands may have "
            "been read as the decimal mark."
        )
    if cost.euros > DEAREST:
        return "which is more than any known plan. The decimal mark may be lost, or the currency wrong."
    return None


@CURRENCY_IMPLAUSIBLE.on_tables(ActionPlan, Measures)
def numbers_as_currencies(table: Table) -> Iterator[Found]:
    def cases() -> Iterator[Case]:
        for pk, plan, currency in in_file_order(table, "plan_id", "currency"):
            if plan and currency and not Cost(0, currency).names_currency:
                says = f"gives {currency[:LONGEST]} as a currency. The cells may be shifted."
                yield Case(f"{plan_name(plan)} {says}", pk, currency, about=plan)

    yield table.found(cases(), "currency")


@COST_IMPLAUSIBLE.on_tables(ActionPlan)
def unlikely_plan_costs(table: Table) -> Iterator[Found]:
    def cases() -> Iterator[Case]:
        for pk, plan, amount, currency in in_file_order(table, "plan_id", "cost", "currency"):
            cost = Cost(amount or 0, currency or "")
            if plan and (fault := _amount_fault(cost, CHEAPEST_PLAN)):
                yield Case(f"{plan_name(plan)} is to cost {cost}, {fault}", pk, amount, about=plan)

    yield table.found(cases(), "cost")


@COST_IMPLAUSIBLE.on_tables(Measures)
def unlikely_costs_of_measures(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, Measures)
    planned = [attname for attname in table.model.listed if attname.startswith("planned")]

    def cases() -> Iterator[Case]:
        for subject, row in details(table, "cost", "currency", *planned):
            cost = Cost(row["cost"] or 0, row["currency"] or "")
            fault = _amount_fault(cost, CHEAPEST_MEASURES)
            if cost.amount > 0 and {row[attname] for attname in planned} - {None} == {NO_MEASURE}:
                fault = f"but plans none ({NO_MEASURE}). This may be the cost of the existing measures."
            if fault:
                says = f"gives {cost} for its planned measures{for_part(table, subject)}, {fault}"
                yield Case(f"{plan_name(subject.plan)} {says}", row["pk"], cost.amount, about=subject.plan)

    yield table.found(cases(), "cost")


def _least_total(amounts: list[tuple[Subject, float]]) -> float:
    """Add up the amounts of one plan, without those that another may include or repeat."""
    alike: dict[tuple[str | None, bool, int], set[float]] = defaultdict(set)
    for subject, amount in amounts:
        alike[subject.kind, bool(subject.source), len(subject.unit or "")].add(amount)
    by_kind: dict[str | None, float] = defaultdict(float)
    for (kind, *_), distinct in alike.items():
        whole = PART_OF.get(kind or "", kind)
        by_kind[whole] = max(by_kind[whole], sum(distinct))
    return sum(set(by_kind.values()))


def _in_currency_of(overall: Cost, cost: Cost) -> float | None:
    if cost.has_currency_of(overall):
        return cost.amount
    currency = currency_named(overall.currency)
    return cost.euros * currency.to_a_euro if currency and cost.euros else None


@MEASURES_EXCEED_PLAN.on_tables(ActionPlan)
def measures_dearer_than_their_plan(table: Table) -> Iterator[Found]:
    (measures,) = siblings(table, Measures)
    costs: dict[str, list[tuple[Subject, Cost]]] = defaultdict(list)
    for subject, row in details(measures, "cost", "currency"):
        if (row["cost"] or 0) > 0:
            costs[subject.plan].append((subject, Cost(row["cost"], row["currency"] or "")))

    def cases() -> Iterator[Case]:
        for pk, plan, amount, currency in in_file_order(table, "plan_id", "cost", "currency"):
            if amount is None or amount < 0:
                continue
            overall = Cost(amount, currency or "")
            amounts = [(s, each) for s, cost in costs[plan] if (each := _in_currency_of(overall, cost))]
            total = overall._replace(amount=round(_least_total(amounts), 0))
            is_exact = all(cost.has_currency_of(overall) for _, cost in costs[plan])
            if total.amount > amount * (1 + (PRICE_MARGIN if is_exact else EXCHANGE_MARGIN)):
                message = (
                    f"{plan_name(plan)} is to cost {overall} in all (estimatedOverallCost), but its measures "
                    f"alone cost {'' if is_exact else 'about '}{total}. One of the two may be in another "
                    "unit or currency."
                )
                yield Case(message, pk, amount, about=plan)

    yield table.found(cases(), "cost")
