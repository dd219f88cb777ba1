"""Small sources, authorities and plans for the rules to judge."""

from tests.support.rows import filled, findings

ROAD, RAIL, AIR = "agglomerationRoad", "agglomerationRailway", "agglomerationAir"
ROLES = ("mappingDevelopment", "mappingCollection", "actionPlanDevelopment", "actionPlanCollection")


def said(code, *revisions, **options):
    return [finding.message for finding in findings(code, *revisions, **options)]


def fields(code, *revisions, **options):
    """The row and the field of each finding."""
    return sorted((f.row_number, f.group.field) for f in findings(code, *revisions, **options))


def railways(*identifiers):
    return filled("df1_5/major-railways", MajorRailwaySource=[{"rail_id": each} for each in identifiers])


def airports(*codes):
    return filled("df1_5/major-airports", MajorAirportSource=[{"icao_code": each} for each in codes])


def agglomerations(**sources):
    rows = [{"agglomeration_id": name, "applicable_sources": ";".join(of)} for name, of in sources.items()]
    return filled("df1_5/agglomerations", AgglomerationSource=rows)


def of_plan(tables):
    """Rows belong to the plan P unless they name another."""
    return {table: [{"plan_id": "P", **row} for row in rows] for table, rows in tables.items()}


def railway_plan(**tables):
    return filled("df7_10-major-railways/plan", **of_plan({"NoiseActionPlanMajorRail": [{}], **tables}))


def agglomeration_plan(**tables):
    main = {"NoiseActionPlanAgglomeration": [{}], "NAP_Agglomeration": [{"agglomeration_id": "A"}]}
    return filled("df7_10-agglomerations/plan", **of_plan(main | tables))
