"""Which releases make up the EU noise database. All that is published starts from `published`."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.utils.cache import patch_vary_headers
from django.views.decorators.http import require_safe

from dataflows.models import Revision
from reporting.accounts.models import Role, User
from reporting.envelopes.models import Cycle, Release, Review

Viewer = User | AnonymousUser | None
View = Callable[..., HttpResponseBase]

SOURCES, MAPS = "df1_5", "df4_8"
SEE_RESTRICTED = (Role.Kind.REVIEWER, Role.Kind.CUSTODIAN)


def latest_accepted() -> QuerySet[Release]:
    """Return the latest accepted release of each envelope, restricted or not."""
    accepted = Release.objects.filter(review__decision=Review.Decision.ACCEPTED)
    later = accepted.filter(envelope=OuterRef("envelope"), number__gt=OuterRef("number"))
    return accepted.filter(~Exists(later)).select_related("envelope__obligation__cycle", "review")


def published(viewer: Viewer) -> QuerySet[Release]:
    """Return the releases that make up the database for this viewer.

    If a country's latest accepted release is restricted, the public gets none: the older is outdated.
    """
    allowed = Q(restricted=False)
    if isinstance(viewer, User):
        allowed |= viewer.scope(*SEE_RESTRICTED, prefix="envelope__")
    return latest_accepted().filter(allowed).prefetch_related("revisions__dataset")


def successors(viewer: Viewer, pk: int) -> QuerySet[Release]:
    """Return the published release that has replaced this one, if the public once had this one."""
    earlier = Release.objects.filter(pk=pk, restricted=False, review__decision=Review.Decision.ACCEPTED)
    return published(viewer).filter(envelope__releases__in=earlier)


def revision_of(release: Release, dataset: str) -> Revision:
    return next(revision for revision in release.revisions.all() if revision.dataset.name == dataset)


def fingerprint(releases: Iterable[Release | None], *more: object) -> str:
    """Return the key of whatever is derived from exactly these releases."""
    # With the time, because a cache can outlive a database that is restored or made anew.
    named = sorted((release.pk, release.created_at.timestamp()) for release in releases if release)
    # Kept downloads are stored under this key, so its form stays.
    return hashlib.sha256(repr((named, more)).encode()).hexdigest()[:32]


def verdicts_of(releases: Iterable[Release | None]) -> list[int | None]:
    """Name the verdicts of these releases, for the key of a total.

    The acceptance checks may end after the review. Waivers cannot change after it.
    """
    return [release.acceptance_id for release in releases if release]


@dataclass
class PublishedCycle:
    """The database of one cycle, as one viewer sees it."""

    viewer: Viewer
    cycle: Cycle
    _releases: dict[str, dict[str, Release]] = field(default_factory=dict)

    @classmethod
    def all(cls, viewer: Viewer) -> list[PublishedCycle]:
        return [cls(viewer, cycle) for cycle in Cycle.objects.all()]

    @classmethod
    def named(cls, viewer: Viewer, name: str | None) -> PublishedCycle:
        """Return the cycle of this name, or raise Http404.

        Without a name it is the latest that has noise maps, which come two years after the sources.
        """
        published_cycles = cls.all(viewer)
        if not name:
            held = set(published(viewer).values_list("envelope__obligation__cycle", "envelope__dataflow"))
            cycles = {cycle for cycle, _ in held}
            return max(
                published_cycles, key=lambda each: ((each.cycle.pk, MAPS) in held, each.cycle.pk in cycles)
            )
        for published_cycle in published_cycles:
            if published_cycle.cycle.name == name:
                return published_cycle
        raise Http404("There is no such reporting cycle.")

    def releases(self, dataflow: str) -> dict[str, Release]:
        """Return the published releases of a dataflow, by country."""
        if dataflow not in self._releases:
            found = published(self.viewer).filter(
                envelope__obligation__cycle=self.cycle, envelope__dataflow=dataflow
            )
            self._releases[dataflow] = {r.envelope.country: r for r in found.order_by("envelope__country")}
        return self._releases[dataflow]

    def reference(self, dataflow: str, country: str) -> Release | None:
        """Return the release in which identifiers are looked up: this cycle's, or else the last cycle's."""
        release = self.releases(dataflow).get(country)
        if release is None and self._before:
            return self._before.releases(dataflow).get(country)
        return release

    @cached_property
    def _before(self) -> PublishedCycle | None:
        cycle = self.cycle.before()
        return PublishedCycle(self.viewer, cycle) if cycle else None


def open_data(view: View) -> View:
    """Make a view read-only, with the cache headers of open data.

    No cache may answer for it, nor keep what a reviewer saw.
    """

    @require_safe
    @wraps(view)
    def answer(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        response = view(request, **arguments)
        response["Cache-Control"] = "private, no-store" if request.user.is_authenticated else "no-cache"
        patch_vary_headers(response, ["Cookie", "Authorization"])
        return response

    return answer
