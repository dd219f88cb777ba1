"""Our tables, columns and codes against the official templates."""

import csv
import sqlite3
from collections import defaultdict
from contextlib import closing

import pytest

from dataflows.catalogue import DATAFLOWS, DATASETS
from vocabularies.codelists import plans, plans_measures

TEMPLATES = {
    "Agglomerations": "df7_10-agglomerations/plan",
    "Roads": "df7_10-major-roads/plan",
    "Railway": "df7_10-major-railways/plan",
    "Airports": "df7_10-major-airports/plan",
    "CoverageArea": "df7_10-major-roads/coverage-area",
    "QuietAreas": "df7_10-quiet-areas/quiet-areas",
}
# The railway list has ESTATUnitCode in two of the five tables of details. We have it in all, as roads do.
OURS_ALONE = {
    (f"NAP_Rail{table}", "estatunitcode")
    for table in ("MappingResultDetail", "ReductionHealthImpact_1", "ReductionHealthImpact_2")
}
# The columns that keep which sheet a row of a scope is on, its answer and its codes.
KEPT_AS = ("unitKind", "allInUnit", "inLAUCode", "inNUTSCode", "inCountry")


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_catalogue_has_the_ten_dataflows_in_the_order_of_reporting():
    assert list(DATAFLOWS) == [
        *("df1_5", "df2", "df3", "df4_8", "df6_9", "df7_10-agglomerations", "df7_10-major-roads"),
        *("df7_10-major-railways", "df7_10-major-airports", "df7_10-quiet-areas"),
    ]
    plans = DATAFLOWS["df7_10-major-airports"]
    assert [dataset.slug for dataset in plans.datasets] == ["plan", "coverage-area", "declaration"]
    assert plans.refers_to == {"df1_5", "df2", "df3"}


@pytest.mark.parametrize("template", TEMPLATES)
def test_tables_and_columns_are_those_of_the_2024_templates(test_data, template):
    schema = DATASETS[TEMPLATES[template]]
    merged = {alias: table.table_name for table in schema.tables for alias in table.aliases}
    official = {
        (merged.get(row["table"], row["table"]), row["column"].lower())
        for row in read(test_data / "reference" / "df7_10_columns.csv")
        if row["template"] == template and not row["table"].endswith("Properties")
    }
    ours = {
        (table.table_name, name.lower())
        for table in schema.tables
        for name in (*(c.name for c in table.columns() if c.name not in KEPT_AS), *table.extra_headers)
    }
    assert ours - OURS_ALONE == official


@pytest.mark.parametrize(
    ("file", "dataset"),
    [("NoiseActionPlan-CoverageArea", TEMPLATES["CoverageArea"]), ("QuietAreas", TEMPLATES["QuietAreas"])],
)
def test_property_tables_are_those_of_the_templates(test_data, file, dataset):
    path = test_data / "samples" / "templates" / f"{file}.gpkg"
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as template:
        defaults, codelists = (
            {row[1:] for row in template.execute(f"SELECT * FROM {table}")}
            for table in ("DatasetDefaultProperties", "CodelistProperties")
        )
    assert set(DATASETS[dataset].default_properties) == defaults
    assert set(DATASETS[dataset].codelist_properties) == codelists


def test_each_code_of_the_2024_templates_is_one_of_ours(test_data):
    official = defaultdict(list)
    for row in read(test_data / "reference" / "codelists_2024.csv"):
        official[row["list"]].append(row["value"])
    ours = {
        "RoadMeasureValue": plans_measures.ROAD_MEASURES,
        "RailMeasureValue": plans_measures.RAIL_MEASURES,
        "AirportMeasureValue": plans_measures.AIRPORT_MEASURES,
        "IndustryMeasureValue": plans_measures.INDUSTRY_MEASURES,
        "PrioritisationCriteriaValue": plans.PRIORITIES,
        "ConsultationMeansValue": plans.CONSULTATION_MEANS,
        "EvaluationMechanismValue": plans.EVALUATION_MECHANISMS,
        "StakeholderValue": plans.STAKEHOLDERS,
        "NutsLevelValue": plans.NUTS_LEVEL_CODES,
        "CitationTypeValue": plans.CITATION_TYPES,
        "SpecialisedZoneTypeValue": plans.QUIET_AREA_TYPES,
    }
    for name, codelist in ours.items():
        assert {codelist.resolve(value) for value in official[name]} == set(codelist.codes), name


@pytest.mark.parametrize(
    ("codelist", "spelling", "code"),
    [
        (plans.STAKEHOLDERS, "governmentalBodies", "governmentBodies"),
        (plans.EVALUATION_MECHANISMS, "survey/enquiry", "survey_enquiry"),
        (plans.EVALUATION_MECHANISMS, "measurements", "measurement"),
        (plans.LEVELS, "NUTS 2", "NUTS2"),
        (plans_measures.RAIL_MEASURES, "trafficCalmZones", "trafficCalmedZones"),
        (plans_measures.RAIL_MEASURES, "sensitiveAreaPlanning", "sensitiveAreasPlanning"),
        (plans_measures.ROAD_MEASURES, "bansReroutingPassengers", "bansReroutingPassenger"),
    ],
)
def test_a_losing_spelling_means_the_winning_one(codelist, spelling, code):
    assert codelist.resolve(spelling) == code


def test_every_plan_table_has_a_key():
    datasets = [d for d in DATASETS.values() if d.dataflow.startswith("df7_10") and not d.is_declaration]
    keyless = {table.table_name for dataset in datasets for table in dataset.tables if not table.key}
    assert len(datasets) == 9
    assert keyless == {"ESTATUnitReference"}  # each appended file brings the same row again
