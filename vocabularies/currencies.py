"""The currencies of the reporting countries, by the names that reporters give them."""

import re
from typing import NamedTuple


class Currency(NamedTuple):
    code: str
    to_a_euro: float  # rough: good for telling an amount's order of magnitude, not for converting it


# Names that several currencies share, such as "kr" and "dinar", are left out.
_NAMES = {
    Currency("EUR", 1): ("€", "euro", "euros", "evro", "eura", "ευρώ", "евро"),
    Currency("ALL", 100): ("lek",),
    Currency("BAM", 2): (),
    Currency("BGN", 2): ("lev", "leva", "лв"),
    Currency("CHF", 1): ("swiss franc", "swiss francs", "franken"),
    Currency("CZK", 25): ("kč", "czech koruna"),
    Currency("DKK", 7.5): ("danish krone", "danish kroner"),
    Currency("HUF", 400): ("ft", "forint"),
    Currency("ISK", 150): (),
    Currency("MKD", 60): ("denar",),
    Currency("NOK", 11.5): ("norwegian krone", "norwegian kroner"),
    Currency("PLN", 4.3): ("zł", "zl", "złoty", "zloty"),
    Currency("RON", 5): ("lei", "leu"),
    Currency("RSD", 117): (),
    Currency("SEK", 11): ("swedish krona", "swedish kronor"),
    Currency("TRY", 50): ("tl", "₺", "turkish lira"),
}
_BY_NAME = {name: each for each, names in _NAMES.items() for name in (each.code.lower(), *names)}
_PRICE_YEAR = re.compile(r"\b20\d\d\b( prices)?")


def currency_named(text: str) -> Currency | None:
    """Find the currency in "Euro", "EUR (€)" or "PLN, 2023 prices". "Million EUR" names none."""
    name = " ".join(re.sub(r"[(),./]", " ", _PRICE_YEAR.sub("", text.lower())).split())
    named = {_BY_NAME[name]} if name in _BY_NAME else {_BY_NAME.get(word) for word in name.split()}
    return named.pop() if len(named) == 1 else None
