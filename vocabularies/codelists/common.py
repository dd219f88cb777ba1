"""Code lists that several dataflows use."""

from vocabularies.codelist import CodeList
from vocabularies.codelists import EIONET, INSPIRE

YES_NO = CodeList(
    "Boolean",
    {"Yes": "Yes", "No": "No"},
    aliases={"true": "Yes", "y": "Yes", "1": "Yes", "false": "No", "n": "No", "0": "No"},
)

# ISO 639-3 code, name, and the codes of ISO 639-1 and 639-2/B that people write instead.
_LANGUAGES = [
    line.split()
    for line in """
    sqi Albanian sq alb; eus Basque eu baq; bos Bosnian bs; bul Bulgarian bg; cat Catalan ca;
    hrv Croatian hr; ces Czech cs cze; dan Danish da; nld Dutch nl dut; eng English en; est Estonian et;
    fin Finnish fi; fra French fr fre; fry Frisian fy; glg Galician gl; deu German de ger; ell Greek el gre;
    hun Hungarian hu; isl Icelandic is ice; gle Irish ga; ita Italian it; lav Latvian lv; lit Lithuanian lt;
    ltz Luxembourgish lb; mkd Macedonian mk mac; mlt Maltese mt; cnr Montenegrin; nor Norwegian no;
    nob Bokmål nb; nno Nynorsk nn; pol Polish pl; por Portuguese pt; ron Romanian ro rum; roh Romansh rm;
    srp Serbian sr; slk Slovak sk slo; slv Slovenian sl; spa Spanish es; swe Swedish sv; tur Turkish tr
    """.split(";")  # noqa: SIM905
]
LANGUAGES = CodeList(
    "iso639-3",
    {code: name for code, name, *_ in _LANGUAGES},
    f"{EIONET}/common/iso639-3",
    {other: code for code, _, *others in _LANGUAGES for other in others},
)

NOISE_SOURCES = CodeList(
    "NoiseSourceValue",
    {
        "agglomerationAir": "Aircraft in an agglomeration",
        "agglomerationIndustry": "Industry in an agglomeration",
        "agglomerationRoad": "Roads in an agglomeration",
        "agglomerationRailway": "Railways in an agglomeration",
        "agglomerationMajorAirport": "Major airports in an agglomeration",
        "agglomerationMajorRoad": "Major roads in an agglomeration",
        "agglomerationMajorRailway": "Major railways in an agglomeration",
        "agglomerationAllSources": "All sources in an agglomeration together",
        "majorAirport": "Major airports",
        "majorRoad": "Major roads",
        "majorRailway": "Major railways",
        "majorAllSources": "All major sources",
        "allSources": "All sources, inside and outside agglomerations",
    },
    f"{EIONET}/noise/NoiseSourceValue",
    {"agglomerationRail": "agglomerationRailway", "agglomerationMajorRail": "agglomerationMajorRailway"},
)
ROADS, ALL_SOURCES = "agglomerationRoad", "agglomerationAllSources"
AGGLOMERATION_SOURCES = NOISE_SOURCES.only(*NOISE_SOURCES.codes[:7])
AGGLOMERATION_SOURCES_OR_ALL = NOISE_SOURCES.only(*AGGLOMERATION_SOURCES.codes, ALL_SOURCES)

LEGISLATION_LEVELS = CodeList(
    "LegislationLevelValue",
    {
        "international": "International",
        "european": "European Union",
        "national": "National",
        "sub-national": "Regional or local",
    },
    f"{INSPIRE}/LegislationLevelValue",
    {"subnational": "sub-national"},
)

PARTY_ROLES = CodeList(
    "RelatedPartyRoleValue",
    {"authority": "Supervises it by law", "operator": "Runs it", "owner": "Owns it"},
    f"{INSPIRE}/RelatedPartyRoleValue",
)

REPORTING_LEVELS = CodeList(
    "ReportingLevelValue",
    {
        "LAU": "Local administrative unit",
        "NUTS3": "NUTS level 3 region",
        "NUTS2": "NUTS level 2 region",
        "NUTS1": "NUTS level 1 region",
        "country": "The whole country",
    },
    f"{EIONET}/noise/ReportingLevelValue",
    {"NUTS0": "country"},
)

PROCESS_STATUSES = CodeList(
    "ProcessStatus",
    {
        "submissionBeforeDeadline": "Released by the deadline",
        "resubmission": "Released after the deadline, for the first time or again",
    },
)

SOURCE_STATUSES = CodeList(
    "SourceStatus",
    {
        "includedInSubmission": "Included",
        "includedInResubmissionUpdate": "Included, and changed since the previous release",
        "includedInResubmissionNoChange": "Included, and the same as in the previous release",
        "notIncluded": "Due, but not included",
        "notApplicable": "The country has nothing of this kind to report",
    },
)
