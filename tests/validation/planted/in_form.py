"""Mistakes that any table can have."""

from dataflows.models.df4_8 import ExposureValues
from tests.validation.planted.mistakes import mistake


@mistake(
    "df4_8/*",
    finds="exposure-band-missing",
    says=r"(Synthetic|Austria).* has no figure for \d\d.* dB L",
    count=1,
)
def band_left_out(demo):
    rows = demo.rows(ExposureValues)
    rows.remove(demo.random.choice(rows))
