"""A reason not to call some figures complete, and the totals that it reaches."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from reporting.public.reasons import UNCHECKED, Reason
from reporting.public.totals import Key, Place, Total, series_named
from vocabularies.units import Units


class Caveat(NamedTuple):
    """A reason not to call some figures of one dataset complete."""

    slug: str
    reason: Reason
    owner: str = ""  # the agglomeration or airport. Without it or a unit, it may concern any place.
    unit: str = ""  # of major roads and railways
    source: str = ""  # in an agglomeration, if not all of them
    airport: str = ""  # if only the agglomerations that have figures for it
    exposure_type: str = ""  # if not both
    keys: frozenset[Key] = frozenset()  # if not all

    def note_on(self, totals: Mapping[str, Total]) -> None:
        """Note it on those of a place's series that it concerns."""
        for name, total in totals.items():
            if self.source in ("", name) and self.exposure_type in ("", series_named(name).exposure_type):
                total.note(self.reason, self.keys)


def note_on_parts(places: Collection[Place], caveats: Iterable[Caveat], units: Units) -> None:
    """Note each caveat on its agglomeration or airport, or on its unit and the regions that hold that."""
    by_code = {place.code: place for place in places}
    for caveat in caveats:
        if caveat.owner:
            codes = [caveat.owner]
        elif caveat.unit:
            codes = [caveat.unit, *units.holders(caveat.unit)]
        else:
            codes = list(by_code)
            if caveat.reason not in UNCHECKED:
                caveat = caveat._replace(reason=Reason.FAULTY_SOMEWHERE)
        for code in codes:
            if code in by_code:
                caveat.note_on(by_code[code].series)
