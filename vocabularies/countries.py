"""The countries that report: the EU, the EEA's other members and its cooperating countries."""

from dataclasses import dataclass, field

GROWTH = 1.25  # times: the populations below are rough, and they change


@dataclass(frozen=True)
class Country:
    code: str  # as Eurostat writes it
    name: str
    provider_id: int  # Reportnet's
    in_eu: bool = True
    population: int = field(kw_only=True)  # roughly, in the mid-2020s: for plausibility checks only
    icao: str = field(kw_only=True)  # how the ICAO codes of its airports in Europe begin, separated by spaces

    def __str__(self) -> str:
        return self.name

    @property
    def most_inhabitants(self) -> int:
        """A number of people that cannot live in the country."""
        return round(self.population * GROWTH)


COUNTRIES: dict[str, Country] = {
    each.code: each
    for each in (
        Country("AL", "Albania", 41, in_eu=False, population=2_400_000, icao="LA"),
        Country("AT", "Austria", 2, population=9_200_000, icao="LO"),
        Country("BE", "Belgium", 6, population=11_800_000, icao="EB"),
        Country("BA", "Bosnia and Herzegovina", 48, in_eu=False, population=3_400_000, icao="LQ"),
        Country("BG", "Bulgaria", 7, population=6_400_000, icao="LB"),
        Country("HR", "Croatia", 12, population=3_900_000, icao="LD"),
        Country("CY", "Cyprus", 15, population=1_000_000, icao="LC"),
        Country("CZ", "Czechia", 18, population=10_900_000, icao="LK"),
        Country("DK", "Denmark", 22, population=6_000_000, icao="EK"),
        Country("EE", "Estonia", 24, population=1_400_000, icao="EE"),
        Country("FI", "Finland", 25, population=5_600_000, icao="EF"),
        Country("FR", "France", 26, population=68_000_000, icao="LF"),
        Country("DE", "Germany", 27, population=83_000_000, icao="ED ET"),
        Country("EL", "Greece", 1, population=10_400_000, icao="LG"),
        Country("HU", "Hungary", 14, population=9_600_000, icao="LH"),
        Country("IS", "Iceland", 16, in_eu=False, population=390_000, icao="BI"),
        Country("IE", "Ireland", 17, population=5_400_000, icao="EI"),
        Country("IT", "Italy", 19, population=59_000_000, icao="LI"),
        Country("XK", "Kosovo", 66, in_eu=False, population=1_600_000, icao="BK"),
        Country("LV", "Latvia", 20, population=1_900_000, icao="EV"),
        Country("LI", "Liechtenstein", 21, in_eu=False, population=40_000, icao="LS"),
        Country("LT", "Lithuania", 23, population=2_900_000, icao="EY"),
        Country("LU", "Luxembourg", 28, population=670_000, icao="EL"),
        Country("MT", "Malta", 29, population=560_000, icao="LM"),
        Country("ME", "Montenegro", 75, in_eu=False, population=620_000, icao="LY"),
        Country("NL", "Netherlands", 8, population=18_000_000, icao="EH"),
        Country("MK", "North Macedonia", 77, in_eu=False, population=1_800_000, icao="LW"),
        Country("NO", "Norway", 40, in_eu=False, population=5_600_000, icao="EN"),
        Country("PL", "Poland", 9, population=37_000_000, icao="EP"),
        Country("PT", "Portugal", 13, population=10_600_000, icao="LP"),
        Country("RO", "Romania", 5, population=19_000_000, icao="LR"),
        Country("RS", "Serbia", 83, in_eu=False, population=6_600_000, icao="LY"),
        Country("SK", "Slovakia", 31, population=5_400_000, icao="LZ"),
        Country("SI", "Slovenia", 32, population=2_100_000, icao="LJ"),
        Country("ES", "Spain", 33, population=49_000_000, icao="LE GC GE"),
        Country("SE", "Sweden", 10, population=10_600_000, icao="ES"),
        Country("CH", "Switzerland", 11, in_eu=False, population=9_000_000, icao="LS"),
        Country("TR", "Türkiye", 34, in_eu=False, population=85_000_000, icao="LT"),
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


def countries_of_airport(icao_code: str) -> list[Country]:
    """Return the reporting countries whose airports have codes that begin like this one."""
    return [each for each in COUNTRIES.values() if len(icao_code) == 4 and icao_code[:2] in each.icao.split()]
