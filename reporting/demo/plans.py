"""A synthetic country's other eight dataflows, which fit its DF1_5 and DF4_8."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import shapely

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_parts import (
    HealthEffects,
    MappingResults,
    Measures,
    NoiseReduction,
    PlanAuthority,
    PlanLimits,
    PlanScope,
)
from dataflows.schema.tables import Row
from dataflows.writers import write_rows
from reporting.demo import noise
from reporting.demo.country import SyntheticCountry, SyntheticSource, synthetic_country
from reporting.demo.files import Tables
from reporting.demo.noise import Cells
from vocabularies.bands import BANDS, LDEN, LNIGHT
from vocabularies.codelists.plans import SOURCE_KINDS

Parts = list[tuple[type[Row], Cells]]  # rows, each with the base of its table

# The ministry collects everything. The cities map and plan for themselves, the agency for major sources.
MINISTRY, AGENCY, CITIES = 1, 2, 3
AUTHORITIES = {
    MINISTRY: "Synthetic Ministry of the Environment",
    AGENCY: "Synthetic Transport Agency",
    CITIES: "Synthetic Association of Cities",
}
MEASURES = {  # in place, and planned
    "road": ("noiseBarrier;speedReduction", "roadSurface;windowInsulation"),
    "railway": ("noiseBarrier", "lowNoiseBrakes;railTrack"),
    "air": ("curfewHours", "quietAirplanes;windowInsulation"),
    "industry": ("noMeasure", "enclosure"),
}
SUMMARY: Cells = {
    "adopted": date(2024, 7, 18),
    "implemented": date(2029, 7, 18),
    "consulted_from": date(2024, 2, 1),
    "consulted_to": date(2024, 4, 30),
    "consultation_means": "publicEvent;survey",
    "stakeholders": "citizens;NGOs",
    "review_explanation": "Synthetic comments led to longer barriers.",
    "strategy_explanation": "Within fifteen years, nobody is to sleep above 55 dB Lnight.",
    "cost": 4_500_000.0,
    "currency": "Euro",
    "results_evaluation": "calculation",
    **dict.fromkeys(("comments_received", "comments_included", "reviewed", "long_term_strategy"), "Yes"),
    **dict.fromkeys(("quiet_areas", "implementation_checked", "results_evaluated"), "Yes"),
}


def _citation(title: str, kind: str = "documentCitation") -> Cells:
    link = f"https://example.org/{title.lower().replace(' ', '-')}"
    return {
        "citation_name": title,
        "citation_link": link,
        "citation_level": "national",
        "citation_type": kind,
    }


def _inspire_id(identifier: str) -> Cells:
    return {"inspire_local_id": identifier, "inspire_namespace": "synthetic"}


def _authorities(country: SyntheticCountry) -> Tables:
    def identified(number: int) -> Cells:
        return {"authority_id": f"CA_{country.code}_00_{number}"}

    def roles(developer: int, *sources: Cells) -> list[Cells]:
        return [
            identified(number) | {"role": subject + task} | source
            for source in sources
            for subject in ("mapping", "actionPlan")
            for task, number in (("Development", developer), ("Collection", MINISTRY))
        ]

    address = {"street": "Synthetic Street", "postal_code": "0000", "city": "Synthetic City"}
    all_sources = {"noise_source": "agglomerationAllSources"}
    return {
        "CompetentAuthorityDetails": [
            identified(number) | address | {"name": name, "building": str(number)}
            for number, name in AUTHORITIES.items()
        ],
        "CompetentAuthorityAgglomeration": roles(
            CITIES, *(all_sources | {"agglomeration_id": town.identifier} for town in country.agglomerations)
        ),
        "CompetentAuthorityAirport": roles(AGENCY, *({"icao_code": a.identifier} for a in country.airports)),
        "CompetentAuthorityRoad": roles(AGENCY, {"level": "country"}),
        "CompetentAuthorityRail": roles(AGENCY, {"level": "entity", "rail_id": _listed(country.railways)}),
    }


def _listed(sources: tuple[SyntheticSource, ...]) -> str:
    return ";".join(source.identifier for source in sources)


def _limits(country: SyntheticCountry) -> Tables:
    report = {"report_id": f"LR_{country.code}_00_1"}
    homes = report | {"defined": "Yes", "status": "inForce", "area_type": "residentialExistingInfrastructure"}
    by_day = {"agglomerationAllSources": 62.0, "majorRoad": 60.0, "majorRailway": 68.0, "majorAirport": 63.0}
    return {
        "SourceReportData": [report | _citation("Synthetic Noise Act", "legislationCitation")],
        "NoiseLimit": [
            homes | {"noise_source": source, "indicator": indicator, "limit": limit}
            for source, lden in by_day.items()
            for indicator, limit in ((LDEN, lden), (LNIGHT, lden - 10))
        ],
    }


def _programmes(country: SyntheticCountry) -> Tables:
    covered = {
        "Agglomeration": {"agglomeration_id": _listed(country.agglomerations), "level": "entity"},
        "Airport": {"icao_code": _listed(country.airports), "level": "entity"},
        "Rail": {"rail_id": _listed(country.railways), "level": "country"},
        "Road": {"road_id": _listed(country.roads), "level": "country"},
    }
    return {
        f"NoiseControlProgramme{kind}": [
            cells | _citation(f"Synthetic {kind} Programme") | {"programme_id": f"CP_{country.code}_00_{n}"}
        ]
        for n, (kind, cells) in enumerate(covered.items(), 1)
    }


def _exposed(rows: Iterable[Cells]) -> dict[str, int]:
    """Count the people in these exposure rows of the noise maps, by indicator."""
    people: dict[str, int] = defaultdict(int)
    for row in rows:
        people[BANDS[row["noise_level"]].indicator] += row["exposed_people"]
    return people


def _details(people: dict[str, int], kind: str, subject: Cells) -> Parts:
    """Return a plan's rows on one kind of source. In an agglomeration, `subject` names that source."""
    suffix = f"_{kind}" if subject else ""
    existing, planned = MEASURES[kind]
    measures = {f"existing{suffix}": existing, f"planned{suffix}": planned}
    figures = {"exposed_lden": people[LDEN], "exposed_lnight": people[LNIGHT]}
    rows: Parts = [
        (MappingResults, figures | {"problems": f"Homes near the synthetic {kind} sources are too loud."}),
        (Measures, measures | {"benefits": "A fifth of those exposed will have less noise."}),
        (NoiseReduction, {"people": people[LDEN] // 5, "method": "A synthetic share of those exposed."}),
        (HealthEffects, {"annoyed": people[LDEN] // 40, "sleep_disturbed": people[LNIGHT] // 90}),
    ]
    return [(base, cells | subject) for base, cells in rows]


def _plans(country: SyntheticCountry, dataflow: str) -> Iterator[tuple[int, Parts, shapely.Geometry]]:
    """Yield for each plan the authority that draws it up, its scope and details, and its area."""
    if dataflow == "df7_10-agglomerations":
        for town in country.agglomerations:
            parts: Parts = [(PlanScope, {"agglomeration_id": town.identifier})]
            for source, emitters in noise.sources_in(country, town).items():
                if source in SOURCE_KINDS:
                    kind = source.removeprefix("agglomeration").lower()
                    people = _exposed(noise.facade_rows(emitters, town.geometry, inside=True))
                    parts += _details(people, kind, {"noise_source": source})
            yield CITIES, parts, town.geometry
        return
    kind, sources, scope = {
        "df7_10-major-roads": ("road", country.roads, {"all_in_country": country.code}),
        "df7_10-major-railways": ("railway", country.railways, {"rail_id": _listed(country.railways)}),
        "df7_10-major-airports": ("air", country.airports, {"icao_code": _listed(country.airports)}),
    }[dataflow]
    emitters = noise.emitters_of(sources)
    area = shapely.union_all([emitter.above(55) for emitter in emitters]).buffer(200).simplify(40)
    towns = noise.towns(country)
    rows = [
        *noise.facade_rows(emitters, towns, inside=True),
        *noise.facade_rows(emitters, towns, inside=False),
    ]
    details = _details(_exposed(rows), kind, {})
    yield AGENCY, [(PlanScope, scope), *details], area


def _action_plans(country: SyntheticCountry, dataflow: str) -> Tables:
    """Return the rows of both the plan and the coverage area."""
    main = PLANS[dataflow]
    tables = defaultdict(list)
    for number, (developer, parts, area) in enumerate(_plans(country, dataflow), 1):
        plan_id = f"{main.column('plan_id').prefix}_{country.code}_00_{number}"
        parts += [(main, SUMMARY | _citation(f"Synthetic plan {number} for {main.sources.noun}s"))]
        parts += [
            (PlanAuthority, {"authority_id": f"CA_{country.code}_00_{n}"}) for n in (developer, MINISTRY)
        ]
        parts += [(PlanLimits, {"report_id": f"LR_{country.code}_00_1"})]
        for base, cells in parts:
            (table,) = (table for table in DATASETS[f"{dataflow}/plan"].tables if issubclass(table, base))
            tables[table.table_name].append({"plan_id": plan_id} | cells)
        tables["NoiseActionPlanCoverageArea"].append(
            {"plan_id": plan_id, "geometry": area} | _inspire_id(plan_id)
        )
    return tables


def _quiet_areas(country: SyntheticCountry) -> Tables:
    """Make a quiet area of the widest place in each town that no mapped noise reaches."""
    areas = []
    for number, town in enumerate(country.agglomerations, 1):
        heard = {emitter for emitters in noise.sources_in(country, town).values() for emitter in emitters}
        quiet = town.geometry - shapely.union_all([emitter.above(55) for emitter in heard])
        radius = shapely.maximum_inscribed_circle(quiet, 50)
        identifier = f"QA_{country.code}_00_{number}"
        name = f"Synthetic Park {number}"
        areas.append(
            {
                **_inspire_id(identifier),
                "quiet_area_id": identifier,
                "local_name": name,
                "language": "eng",
                "english_name": name,
                "zone_type": "quietAreaInAgglomeration",
                "agglomeration_id": town.identifier,
                "character": "Park",
                "protection": "No new roads.",
                "plan_id": f"AP_AG_{country.code}_00_{number}",
                "geometry": shapely.get_point(radius, 0).buffer(radius.length * 0.8, 5),
            }
        )
    act = _citation("Synthetic Quiet Areas Order", "legislationCitation")
    return {
        "QuietArea": areas,
        "QuietAreaDocumentation": [act | {"quiet_area_id": area["quiet_area_id"]} for area in areas],
    }


def rows_by_dataset(code: str = "AT") -> dict[str, Tables]:
    """Return the rows of each dataset but the declarations, by its name."""
    country = synthetic_country(code)
    rows = {"df2": _authorities(country), "df3": _limits(country), "df6_9": _programmes(country)}
    rows |= {dataflow: _action_plans(country, dataflow) for dataflow in PLANS}
    rows["df7_10-quiet-areas"] = _quiet_areas(country)
    return {
        schema.name: own
        for dataflow, tables in rows.items()
        for schema in DATAFLOWS[dataflow].datasets
        if (own := {t.table_name: tables[t.table_name] for t in schema.tables if t.table_name in tables})
    }


def write_files(folder: Path, code: str = "AT") -> dict[str, Path]:
    """Write a workbook or GeoPackage of each dataset but the declarations, and return the paths by name."""
    paths = {}
    for name, tables in rows_by_dataset(code).items():
        schema = DATASETS[name]
        extension = "gpkg" if schema.is_spatial else "xlsx"
        paths[name] = folder / f"{schema.file_name}-{code}-synthetic.{extension}"
        paths[name].unlink(missing_ok=True)
        write_rows(schema, tables, paths[name])
    return paths
