"""What findings call things, and the slips that they name."""

import pytest

from tests.support.rows import delivery_of, filled
from validation import naming
from validation.slips import FOR_KM2, FOR_METRES, hint, likely_slip


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        ({"icao_code": "LOWW"}, "Vienna airport (LOWW)"),
        ({"icao_code": "LOWG", "unit_code": "60101"}, "LOWG / 60101"),
        ({"unit_code": "AT13", "road_id": "RD_AT_00_1"}, "RD_AT_00_1 in Wien (AT13)"),
        (
            {"agglomeration_id": "AG_AT_00_2", "noise_source": "agglomerationRoad", "unit_code": None},
            "Road noise in Graz (AG_AT_00_2 / agglomerationRoad)",
        ),
        (
            {
                "agglomeration_id": "AG_AT_00_2",
                "noise_source": "agglomerationMajorAirport",
                "icao_code": "LOWW",
            },
            "Noise from Vienna airport in Graz (AG_AT_00_2 / agglomerationMajorAirport / LOWW)",
        ),
    ],
)
def test_figures_are_named_in_words_with_the_official_names_beside_them(db, cells, name):
    airport = {"icao_code": "LOWW", "local_name": "Flughafen Wien", "english_name": "Vienna airport"}
    sources = [
        filled("df1_5/major-airports", MajorAirportSource=[airport]),
        filled(
            "df1_5/agglomerations",
            AgglomerationSource=[{"agglomeration_id": "AG_AT_00_2", "local_name": "Graz"}],
        ),
    ]
    assert naming.entity_name(delivery_of(filled("df4_8/agglomerations"), references=sources), cells) == name


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("Lden7074", "70-74 dB Lden (Lden7074)"),
        ("LnightGreaterThan70", "70 dB Lnight and above (LnightGreaterThan70)"),
        ("Lden55", "55 dB Lden (Lden55)"),
        ("Lden7579", "Lden7579"),
    ],
)
def test_a_band_is_named_in_decibels(code, name):
    assert naming.band_name(code) == name


@pytest.mark.parametrize(
    ("stated", "expected", "slips", "said"),
    [
        (1649, 16.2, FOR_KM2, " These look like hectares."),
        (3.3e7, 33, FOR_KM2, " These look like square metres (m²)."),
        (4.4, 4429, FOR_METRES, " These look like kilometres."),
        (160, 16, FOR_KM2, ""),
        (0, 16, FOR_KM2, ""),
        (5e-324, 16, FOR_KM2, ""),
    ],
)
def test_a_slip_is_named_only_if_it_would_mend_the_figure(stated, expected, slips, said):
    assert hint(likely_slip(stated, expected, slips)) == said
