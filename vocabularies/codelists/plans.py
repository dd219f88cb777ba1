"""Code lists of authorities, limit values, control programmes, action plans and quiet areas."""

from vocabularies.codelist import CodeList
from vocabularies.codelists import EIONET
from vocabularies.codelists.common import NOISE_SOURCES, REPORTING_LEVELS

# The four kinds of source in an agglomeration, each with the major source that it includes.
SOURCE_KINDS = {
    "agglomerationAir": "agglomerationMajorAirport",
    "agglomerationIndustry": None,
    "agglomerationRailway": "agglomerationMajorRailway",
    "agglomerationRoad": "agglomerationMajorRoad",
}
MAJOR_SOURCES = ("majorAirport", "majorRailway", "majorRoad")

LIMITED_SOURCES = NOISE_SOURCES.only(
    *SOURCE_KINDS, "agglomerationAllSources", *MAJOR_SOURCES, "majorAllSources", "allSources"
)
DISTURBING_SOURCES = NOISE_SOURCES.only(*SOURCE_KINDS, *MAJOR_SOURCES)

LEVELS = CodeList(
    "LevelValue",
    {"entity": "The sources that are named", **REPORTING_LEVELS.labels},
    f"{EIONET}/noise/LevelValue",
    REPORTING_LEVELS.aliases,
)

NUTS_LEVEL_CODES = CodeList(
    "NutsLevelValue",
    REPORTING_LEVELS.only("NUTS1", "NUTS2", "NUTS3").labels,
    aliases={"1": "NUTS1", "2": "NUTS2", "3": "NUTS3"},
)

UNIT_KINDS = CodeList(
    "UnitKindValue", {"LAU": "A municipality", "NUTS": "A NUTS region", "Country": "The country"}
)

AUTHORITY_ROLES = CodeList(
    "CompetentAuthorityRoleValue",
    {
        "mappingDevelopment": "Makes noise maps",
        "mappingApproval": "Approves noise maps",
        "mappingCollection": "Collects noise maps",
        "actionPlanDevelopment": "Draws up action plans",
        "actionPlanApproval": "Approves action plans",
        "actionPlanCollection": "Collects action plans",
    },
    f"{EIONET}/noise/CompetentAuthorityRoleValue",
)

LIMIT_STATUSES = CodeList(
    "StatusValue", {"inForce": "In force", "inPreparation": "In preparation"}, f"{EIONET}/noise/StatusValue"
)

AREA_TYPES = CodeList(
    "AreaTypeValue",
    {
        "residentialExistingInfrastructure": "Homes near existing infrastructure",
        "residentialNewInfrastructure": "Homes near new infrastructure",
        "hospital": "Hospitals",
        "school": "Schools",
        "otherArea": "Other areas",
    },
    f"{EIONET}/noise/AreaTypeValue",
)

INDICATORS = CodeList(
    "NoiseLevelIndicatorValue",
    {"Lden": "Day, evening and night", "Lnight": "Night", "Lday": "Day", "Levening": "Evening"},
    f"{EIONET}/noise/NoiseLevelIndicatorValue",
)

CITATION_TYPES = CodeList(
    "CitationTypeValue",
    {
        "documentCitation": "A report or other document",
        "legislationCitation": "A legal act",
        "resourceCitation": "Any other source",
    },
    f"{EIONET}/inspire/CitationTypeValue",
)

CONSULTATION_MEANS = CodeList(
    "ConsultationMeansValue",
    {
        "advertisement": "Advertisement",
        "focusGroup": "Focus group",
        "informationCampaign": "Information campaign",
        "meeting": "Meeting",
        "publicEvent": "Public event",
        "survey": "Survey",
        "workshop": "Workshop",
    },
    f"{EIONET}/noise/ConsultationMeansValue",
)

STAKEHOLDERS = CodeList(
    "StakeholdersTypeValue",
    {
        "NGOs": "Non-governmental organisations",
        "citizens": "Citizens",
        "governmentBodies": "Public bodies",
        "privateSector": "Businesses",
    },
    f"{EIONET}/noise/StakeholdersTypeValue",
    {"governmentalBodies": "governmentBodies"},
)

EVALUATION_MECHANISMS = CodeList(
    "EvaluationMechanismValue",
    {"calculation": "Calculation", "measurement": "Measurement", "survey_enquiry": "Survey or enquiry"},
    f"{EIONET}/noise/EvaluationMechanismValue",
    {"measurements": "measurement", "survey/enquiry": "survey_enquiry"},
)

PRIORITIES = CodeList(
    "PrioritisationCriteriaValue",
    {
        "cost-benefits": "Benefit for the cost",
        "levelOfNoiseExposure": "How loud it is",
        "numberOfExposedPeople": "How many people are exposed",
    },
    f"{EIONET}/noise/PrioritisationCriteriaValue",
    {"costBenefits": "cost-benefits"},
)

QUIET_AREA_TYPES = CodeList(
    "SpecialisedZoneTypeCode",
    {"quietAreaInAgglomeration": "In an agglomeration", "quietAreaInOpenCountry": "In open country"},
    f"{EIONET}/inspire/SpecialisedZoneTypeCode",
)
