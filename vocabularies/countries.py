"""The countries that report: the EU, the EEA's other members and its cooperating countries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Country:
    code: str  # as Eurostat writes it
    name: str
    provider_id: int  # Reportnet's
    in_eu: bool = True

    def __str__(self) -> str:
        return self.name


COUNTRIES: dict[str, Country] = {
    each.code: each
    for each in (
        Country("AL", "Albania", 41, in_eu=False),
        Country("AT", "Austria", 2),
        Country("BE", "Belgium", 6),
        Country("BA", "Bosnia and Herzegovina", 48, in_eu=False),
        Country("BG", "Bulgaria", 7),
        Country("HR", "Croatia", 12),
        Country("CY", "Cyprus", 15),
        Country("CZ", "Czechia", 18),
        Country("DK", "Denmark", 22),
        Country("EE", "Estonia", 24),
        Country("FI", "Finland", 25),
        Country("FR", "France", 26),
        Country("DE", "Germany", 27),
        Country("EL", "Greece", 1),
        Country("HU", "Hungary", 14),
        Country("IS", "Iceland", 16, in_eu=False),
        Country("IE", "Ireland", 17),
        Country("IT", "Italy", 19),
        Country("XK", "Kosovo", 66, in_eu=False),
        Country("LV", "Latvia", 20),
        Country("LI", "Liechtenstein", 21, in_eu=False),
        Country("LT", "Lithuania", 23),
        Country("LU", "Luxembourg", 28),
        Country("MT", "Malta", 29),
        Country("ME", "Montenegro", 75, in_eu=False),
        Country("NL", "Netherlands", 8),
        Country("MK", "North Macedonia", 77, in_eu=False),
        Country("NO", "Norway", 40, in_eu=False),
        Country("PL", "Poland", 9),
        Country("PT", "Portugal", 13),
        Country("RO", "Romania", 5),
        Country("RS", "Serbia", 83, in_eu=False),
        Country("SK", "Slovakia", 31),
        Country("SI", "Slovenia", 32),
        Country("ES", "Spain", 33),
        Country("SE", "Sweden", 10),
        Country("CH", "Switzerland", 11, in_eu=False),
        Country("TR", "Türkiye", 34, in_eu=False),
    )
}
ISO_CODES = {"GR": "EL"}  # where ISO 3166 differs from Eurostat


class UnknownCountry(ValueError):
    """A code that is no reporting country's."""


def country(text: str) -> Country:
    """Find a reporting country by Eurostat's or ISO's code, in any case."""
    code = text.strip().upper()
    try:
        return COUNTRIES[ISO_CODES.get(code, code)]
    except KeyError:
        known = ", ".join(sorted(COUNTRIES))
        raise UnknownCountry(
            f"{text!r} is not the code of a reporting country. Use one of {known}."
        ) from None
