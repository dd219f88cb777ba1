"""One delivery through the portal's workers."""

from dataclasses import dataclass
from functools import partial
from statistics import median

from benchmarks.delivery import SLUG, Files
from benchmarks.site import Portal, portal, timed
from benchmarks.verdicts import GRAVE, confirm_planted
from dataflows.models.df4_8_exposure import MajorRoadExposureValue
from reporting.envelopes.versions import Version
from reporting.workflow import editing

EDITS = 5


@dataclass
class Trial:
    """The times of one delivery through the portal, in seconds, and what was found."""

    importing: float  # storing the file with its checksum, and reading it into the tables
    checking: float  # validation and the acceptance checks
    rechecking: float  # the same again, after one edited cell
    releasing: float
    peak_bytes: int
    findings: list[tuple[str, str]]

    @property
    def total(self) -> float:
        return self.importing + self.checking


def portal_trial(files: Files, workers: int) -> Trial:
    with portal(files.sources, workers) as site:
        importing = timed(lambda: site.wait(site.upload(site.maps, files.maps)))
        checking = timed(site.check)
        findings = confirmed_findings(site, files)
        site.wait(maps=True)
        rechecking = median(timed(partial(_edit_and_check, site, number)) for number in range(EDITS))
        return Trial(
            importing, checking, rechecking, site.release(site.maps), site.worker.peak_bytes, findings
        )


def confirmed_findings(site: Portal, files: Files) -> list[tuple[str, str]]:
    """Check that the planted defects are found, and return each finding's rule and message.

    The empty declaration is left out, as it is no fault of the file.
    """
    found = Version(site.maps).report().findings(dataset__endswith=SLUG)
    errors = found.filter(group__level__in=GRAVE).values_list("group__code", "location")
    confirm_planted(files, [(rule, place and place.coords) for rule, place in errors])
    return list(found.values_list("group__code", "message"))


def _edit_and_check(site: Portal, schools: int) -> None:
    row = Version(site.maps).revision(SLUG).rows(MajorRoadExposureValue).earliest("pk")
    editing.change_row(
        site.user, site.maps, SLUG, MajorRoadExposureValue, row.pk, {"exposed_schools": schools}
    )
    site.check()
