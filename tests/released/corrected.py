"""What today's code is meant to show otherwise than a release did: the path in observed.json, and the value.

Drafts are judged anew, so their findings follow today's rules. A release's findings never belong here.
"""


def _finding(envelope, group):
    return "drafts", f"/api/v1/envelopes/{envelope}/", "findings", group


def _reworded(envelope, group, *messages):
    """Findings name places and bands in a reporter's words."""
    return {(*_finding(envelope, group), "examples", n, "message"): text for n, text in enumerate(messages)}


def _bands_in_one(envelope, group, codes, words):
    """The bands that one table lacks are one finding."""
    message = f"Noise from major roads has no contour for {words}."
    example = dict.fromkeys(("row", "location", "file", "sheet")) | {"value": codes, "message": message}
    return {(*_finding(envelope, group), "count"): 1, (*_finding(envelope, group), "examples"): [example]}


def _as_delivered(feature, *points):
    """The OGC service keeps a line's direction, which PostGIS's ST_ForcePolygonCCW had reversed."""
    items = "/ogc/collections/major-roads-2025-2030/items"
    return {("public", "collections", items, "features", feature, "geometry", "coordinates"): [list(points)]}


_LDEN = (
    "Lden6569, Lden7074, LdenGreaterThan75",
    "65-69 dB Lden (Lden6569), 70-74 dB Lden (Lden7074) and 75 dB Lden and above (LdenGreaterThan75)",
)
_LNIGHT = (
    "Lnight6064, Lnight6569, LnightGreaterThan70",
    "60-64 dB Lnight (Lnight6064), 65-69 dB Lnight (Lnight6569) and 70 dB Lnight and above "
    "(LnightGreaterThan70)",
)
_DAILY_TRAFFIC = (
    "Synthetic road {0} (RD_DE_00_{0}) has 20,000 vehicles a year (annualTrafficFlow), under the Directive's "
    "threshold of 3,000,000. These look like daily figures."
)

CORRECTED = {
    "1": {
        # Maps of 2026 use NUTS 2024, and no custodian had chosen otherwise.
        ("stored", "/api/v1/cycles/2025/", "nuts_version"): 2024,
        **_bands_in_one(2, 0, *_LDEN),
        **_bands_in_one(2, 1, *_LNIGHT),
        **_bands_in_one(4, 0, *_LDEN),
        **_bands_in_one(4, 1, *_LNIGHT),
        **_reworded(2, 3, "Austria (AT) has no figure for 65-69 dB Lden (Lden6569)."),
        **_reworded(
            2,
            4,
            "Austria (AT) has 5,920 people at 55 dB and above with agglomerations, but the bands without "
            "them add up to 9,666.",
        ),
        **_reworded(5, 1, _DAILY_TRAFFIC.format(1), _DAILY_TRAFFIC.format(2)),
        **_as_delivered(0, [2720000, 4649600], [2719950, 4650400]),
        **_as_delivered(1, [2720000, 4649600], [2719900, 4650400]),
        **_as_delivered(2, [3290000, 5069600], [3289950, 5070400]),
    },
}
