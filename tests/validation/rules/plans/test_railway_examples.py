"""A railway plan made of the example values in its guidelines, typed into a workbook as a reporter would."""

import openpyxl
import pytest
import shapely

from dataflows.importing import import_file
from dataflows.models import Dataset
from dataflows.models.df7_10_major_sources import RailwayScope
from tests.support.plans import ROLES
from tests.support.rows import delivery_of, filled
from validation.engine import validate
from validation.findings import Stage
from vocabularies.models import TerritorialUnit

pytestmark = pytest.mark.django_db

PLAN, SEGMENT = "AP_RL_AT_00_1", "RL_AT_00_1"
LAUS = ("41801", "41802", "41803")


def under(prefix, **cells):
    return {f"{prefix}_{name}": cell for name, cell in cells.items()}


SUMMARY = {
    **under("legalContext", actionPlanStartDate="2025-01-18", actionPlanEndDate="2030-01-18"),
    **under(
        "legalContext_actionPlanDocument",
        citationDate="2024-07-18",
        citationLink="https://www.laerminfo.at/",
        citationName="Action plan for major railways",
        citationLevel="national",
        citationType="documentCitation",
    ),
    **under(
        "publicConsultation",
        consultationDocumentationOnline="https://www.laerminfo.at/ ; https://www.laerminfo.at/aktionsplaene/",
        consultationStartDate="2024-06-01",
        consultationEndDate="2024-12-15",
        consultationMeans="publicEvent; meeting; survey",
        otherConsultationMeans="Interviews",
        stakeholdersType="citizens; governmentBodies",
        otherStakeholdersType="Hospitals; schools",
        numberOfParticipants=173,
        commentsReceived="Yes",
        commentsIncludedInNAP="Yes",
        NAPReviewed="Yes",
        reviewExplanation="Another type of barrier was chosen.",
    ),
    **dict.fromkeys(("longTermStrategy", "quietAreas", "implementationMechanism"), "Yes"),
    "estimatedOverallCost": "17544372,57",
    "costCurrency": "Euro",
    "resultsEvaluationMechanism": "Yes",
    "resultsEvaluationMechanismDescription": "survey_enquiry",
}
DETAILS = {
    "NAP_RailMappingResultDetail": {
        "exposedLden55": 5478,
        "exposedLnight50": 5478,
        "exposedToOtherIndicator": "60000 people from 50 dB Lday",
        "situationForImprovementExplanation": "Wide areas are above 60 dB Lden.",
        "situationForImprovementPrioritisationCriteria": "numberOfExposedPeople; cost-benefits",
    },
    "NAP_RailReductionMeasure": {
        "existingMeasure": "quietEngines; speedReduction; windowInsulation",
        **under(
            "plannedMeasureDetail",
            plannedMeasure="reductionRailTracks; bufferZones; newTunnel; educationAwarenessActivities",
            expectedBenefits="20% fewer people above 60 dB Lden.",
            cost="700450,50",
            costCurrency="Euro",
            allMeasuresInCost="No",
            measuresInCost="quietEngines; newTunnel; windowInsulation",
        ),
    },
    "NAP_RailReductionHealthImpact_1": {"nrOfPeople": 37500, "explanationMethod": "People who change band."},
    "NAP_RailReductionHealthImpact_2": {
        "numberHAReduction": 43590,
        "numberHSDReduction": 6700,
        "numberIHDReduction": 320,
        "otherHealthEffectReduction": "Premature deaths",
        "numberExperiencingOtherHealthEffectReduction": 200,
    },
    "NAP_RailReductionHealthImpact_3": {"estimatedCostBenefit": "20000 Euro net."},
}
OTHERS = {
    "NAP_MajorRailCompetentAuthority": {"competentAuthorityIdIdentifier": "CA_AT_00_10"},
    "NAP_MajorRailLimitValues": under(
        "limitValues",
        noiseLimitReportIdIdentifier="LR_AT_00_2",
        otherCriteriaLimitDetail="Lden changes by less than 3 dB",
        otherCriteriaDescription="For extended lines.",
    ),
}
EDITIONS = {
    "ESTATNUTSReferenceTitle": "NUTS 2021",
    "ESTATNUTSReferenceLink": "https://gisco-services.ec.europa.eu/distribution/v2/nuts/",
    "ESTATLAUReferenceTitle": "LAU 2020",
    "ESTATLAUReferenceLink": "https://gisco-services.ec.europa.eu/distribution/v2/lau/",
}
WAYS = ("railIdIdentifier", "allInLAUCode", "allInNUTSCode", "allInCountry")
BY_SEGMENT, BY_LAU = {"rail_id": SEGMENT}, {"all_in_lau": ";".join(LAUS)}
BY_NUTS, BY_COUNTRY = {"all_in_nuts": "AT112;AT113"}, {"all_in_country": "AT"}


def one_sheet(**cells):
    return {"NAP_MajorRail": dict.fromkeys(WAYS) | cells}


def split_sheet(level, **cells):
    return {f"NAP_MajorRail_{level}": {"railIdIdentifier": None} | cells}


@pytest.mark.parametrize(
    ("sheets", "scope"),
    [
        (one_sheet(railIdIdentifier=SEGMENT), BY_SEGMENT),
        (one_sheet(allInLAUCode="41801; 41802; 41803"), BY_LAU),
        (one_sheet(allInNUTSCode="AT112; AT113"), BY_NUTS),
        (one_sheet(allInCountry="AT"), BY_COUNTRY),
        (
            split_sheet("LAU", allInLAUCode="No", LAUCode=41801, railIdIdentifier=SEGMENT),
            BY_SEGMENT | {"in_lau": "41801"},
        ),
        (split_sheet("LAU", allInLAUCode="Yes", LAUCode="41801; 41802; 41803"), BY_LAU),
        (split_sheet("NUTS", allInNUTSCode="Yes", NUTSLevel="NUTS3", NUTSCode="AT112; AT113"), BY_NUTS),
        (split_sheet("Country", allInCountry="Yes", countryCode="AT"), BY_COUNTRY),
    ],
)
def test_the_plan_passes_with_each_scope_in_either_layout(tmp_path, sheets, scope):
    TerritorialUnit.objects.bulk_create(
        TerritorialUnit(country="AT", code=code, level="LAU", version=2020, parent="AT312") for code in LAUS
    )
    segment = {"railIdIdentifier": scope.get("rail_id")}
    details = {name: segment | cells for name, cells in DETAILS.items()}
    of_plan = {"NoiseActionPlanMajorRail": SUMMARY} | sheets | OTHERS | details
    book = openpyxl.Workbook(write_only=True)
    for name, cells in ({n: {"actionPlanId_identifier": PLAN} | c for n, c in of_plan.items()}).items():
        write_sheet(book, name, cells)
    write_sheet(book, "ESTATUnitReference", EDITIONS)
    book.save(path := tmp_path / "plan.xlsx")

    dataset = Dataset.start("df7_10-major-railways/plan", "AT")
    import_file(dataset, path, path.name)

    (row,) = dataset.head().rows(RailwayScope).values("rail_id", *RailwayScope.unit_levels)
    assert {attname: cell for attname, cell in row.items() if cell} == scope
    delivery = delivery_of(dataset.head(), coverage(), references=references())
    validation, acceptance = (validate(delivery, stage) for stage in Stage)
    assert [
        group.code for run in (validation, acceptance) for group in run.groups.exclude(level="INFO")
    ] == []
    assert validation.not_checked == []


def write_sheet(book, name, cells):
    sheet = book.create_sheet(name)
    sheet.append(list(cells))
    sheet.append(list(cells.values()))


def coverage():
    area = {
        "plan_id": PLAN,
        "inspire_local_id": f"{PLAN}_1",
        "inspire_namespace": "end_actionplan_majorrailway",
        "geometry": shapely.box(4_790_000, 2_800_000, 4_795_000, 2_805_000),
    }
    return filled("df7_10-major-railways/coverage-area", NoiseActionPlanCoverageArea=[area])


def references():
    authority = {"authority_id": "CA_AT_00_10"}
    line = shapely.LineString([(4_791_000, 2_801_000), (4_794_000, 2_804_000)])
    return [
        filled("df1_5/major-railways", MajorRailwaySource=[{"rail_id": SEGMENT, "geometry": line}]),
        filled(
            "df2/competent-authorities",
            CompetentAuthorityDetails=[authority],
            CompetentAuthorityRail=[authority | {"role": role, "level": "country"} for role in ROLES],
        ),
        filled("df3/limit-values", SourceReportData=[{"report_id": "LR_AT_00_2"}]),
    ]
