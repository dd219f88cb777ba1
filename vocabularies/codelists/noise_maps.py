"""Code lists of the strategic noise maps."""

from vocabularies.bands import BANDS, TOP, Form, codes
from vocabularies.codelist import CodeList
from vocabularies.codelists import EIONET

FACADE = "mostExposedFacade"
INCLUDING_AGGLOMERATIONS = "mostExposedFacadeIncludingAgglomeration"
SUBSETS = ("withQuietFacade", "withSpecialInsulation")  # of the people at the most exposed facade

EXPOSURE_TYPES = CodeList(
    "ExposureTypeValue",
    {
        FACADE: "At the most exposed facade",
        INCLUDING_AGGLOMERATIONS: "At the most exposed facade, agglomerations included",
        "withQuietFacade": "In dwellings that have a quiet facade",
        "withSpecialInsulation": "In dwellings specially insulated against the noise",
    },
    f"{EIONET}/noise/ExposureTypeValue",
    {f"{INCLUDING_AGGLOMERATIONS}s": INCLUDING_AGGLOMERATIONS, "withQuiteFacade": "withQuietFacade"},
)
EXPOSURE_TYPES_IN_AGGLOMERATION = CodeList(
    "ExposureTypeInAgglomerationValue",
    EXPOSURE_TYPES.only(FACADE, *SUBSETS).labels,
    f"{EIONET}/noise/ExposureTypeInAgglomerationValue",
    EXPOSURE_TYPES.only(FACADE, *SUBSETS).aliases,
)

_CONTOUR_SOURCES = {
    "airportsInAgglomeration": "Aircraft in agglomerations",
    "industryInAgglomeration": "Industry in agglomerations",
    "railwaysInAgglomeration": "Railways in agglomerations",
    "roadsInAgglomeration": "Roads in agglomerations",
    "allSourcesInAgglomeration": "All sources in agglomerations",
    "majorAirportsIncludingAgglomeration": "Major airports, agglomerations included",
    "majorRailwaysIncludingAgglomeration": "Major railways, agglomerations included",
    "majorRoadsIncludingAgglomeration": "Major roads, agglomerations included",
}


def _variants(source: str) -> set[str]:
    """Return the guidelines' other spellings of a source: singular, plural, and with a stray "In"."""
    spellings = {source, source.replace("sIn", "In")}
    spellings |= {spelling.replace("Including", "IncludingIn") for spelling in spellings}
    return (spellings | {f"{spelling}s" for spelling in spellings}) - {source}


CONTOUR_SOURCES = CodeList(
    "NoiseSourceTypeValue",
    _CONTOUR_SOURCES,
    f"{EIONET}/noise/NoiseSourceTypeValue",
    {variant: source for source in _CONTOUR_SOURCES for variant in sorted(_variants(source))},
)

CONTOUR_TABLES = CodeList(
    "NoiseContourTable",
    {
        f"NoiseContours_{source}_{indicator}": f"{label}, {indicator}"
        for source, label in _CONTOUR_SOURCES.items()
        for indicator in TOP
    },
    aliases={
        f"NoiseContours_{variant}_{indicator}": f"NoiseContours_{source}_{indicator}"
        for variant, source in CONTOUR_SOURCES.aliases.items()
        for indicator in TOP
    },
)

# Some countries go on in steps of 5 dB where the Directive has one open band.
_FINER_TOP_BANDS = {
    finer: f"{indicator}GreaterThan{top}"
    for indicator, top in TOP.items()
    for low in range(top, 100, 5)
    for finer in (f"{indicator}{low}{low + 4}", f"{indicator}GreaterThan{low + 5}")
}


def _levels(name: str, *forms: Form, aliases: dict[str, str]) -> CodeList:
    levels = [BANDS[code] for form in forms for code in codes(form)]
    labels = {band.code: f"{band.indicator} {band.label}" for band in levels}
    return CodeList(name, labels, f"{EIONET}/noise/NoiseIndicatorRangeValue", _FINER_TOP_BANDS | aliases)


NOISE_RANGES = _levels("NoiseIndicatorRangeValue", Form.RANGE, aliases={})
CONTOUR_CATEGORIES = _levels("NoiseIndicatorNoiseContourValue", Form.RANGE, Form.VALUE, aliases={})
EXPOSURE_LEVELS = _levels(
    "MeasureCategoryTypeValue",
    Form.RANGE,
    Form.CUMULATIVE,
    aliases={f"Lden{BANDS[code].low}": code for code in codes(Form.CUMULATIVE)},
)
