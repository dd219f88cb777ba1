"""Upper bounds on the countries' inhabitants. They tell impossible counts, and are no statistics."""

# In millions, rounded up by about a tenth to allow for growth.
_MILLIONS = {
    **{"AL": 3, "AT": 10, "BA": 4, "BE": 13, "BG": 7.5, "CH": 10, "CY": 1.5, "CZ": 12, "DE": 92, "DK": 6.6},
    **{"EE": 1.5, "EL": 12, "ES": 54, "FI": 6.2, "FR": 75, "HR": 4.4, "HU": 11, "IE": 6, "IS": 0.45},
    **{"IT": 65, "LI": 0.045, "LT": 3.2, "LU": 0.8, "LV": 2.1, "ME": 0.7, "MK": 2.2, "MT": 0.65, "NL": 20},
    **{"NO": 6.2, "PL": 42, "PT": 12, "RO": 21, "RS": 7.5, "SE": 12, "SI": 2.4, "SK": 6, "TR": 95, "XK": 2},
}


def most_inhabitants(country: str) -> int:
    """Return a number that the inhabitants of the country with this code do not exceed."""
    return round(_MILLIONS[country] * 1_000_000)
