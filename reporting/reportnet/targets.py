"""What Reportnet's ids stand for, among the things that a key may see."""

from dataclasses import dataclass

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404

from dataflows.models import Dataset, Revision
from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Obligation
from reporting.envelopes.versions import Version
from reporting.reportnet.conventions import COUNTRY_OF_PROVIDER
from reporting.reportnet.parameters import QueryParameters
from reporting.reportnet.schemas import (
    CODE_LISTS_FROM,
    ReportnetSchema,
    ReportnetTable,
    code_lists_of,
    schema_of,
)


@dataclass
class Target:
    """What a dataset id stands for: a country's `dataset` or, without one, the dataflow's code lists."""

    id: int
    schema: ReportnetSchema
    envelope: Envelope  # for code lists, any that the user can see: jobs and files belong to one
    dataset: Dataset | None

    @property
    def slug(self) -> str:
        return self.schema.name.partition("/")[2]

    def table(self, table_id: str) -> ReportnetTable:
        for table in self.schema.tables:
            if table.id == table_id:
                return table
        known = ", ".join(f"{table.name} is {table.id}" for table in self.schema.tables)
        raise Http404(f"Dataset {self.id} has no table with the id {table_id}. {known}.")

    def version(self, user: User) -> Version:
        """Return the draft or, for those who see no drafts, the latest release."""
        if self.envelope.draft_visible_to(user):
            return Version(self.envelope)
        if release := self.envelope.latest_release():
            return Version.of(release)
        raise PermissionDenied("Nothing has been released yet, and a draft is for its country's reporters.")

    def revision(self, user: User) -> Revision | None:
        """Return the revision that the user reads. Code lists have none."""
        return self.version(user).revision(self.slug) if self.dataset else None


@dataclass
class IdResolver:
    """A finder of the dataflows, envelopes and datasets that a request's path and query name."""

    user: User
    query: QueryParameters

    def envelopes(self, provider: int | None = None) -> QuerySet[Envelope]:
        """Return the envelopes that the key may see, of one provider if the path or the query names one.

        The key decides the country. A provider id may be left out, but must not name another one.
        """
        visible = Envelope.objects.visible_to(self.user)
        if provider is None:
            provider = self.query["providerId"]
            if not provider:
                return visible
        country = COUNTRY_OF_PROVIDER.get(provider)
        allowed = country is not None and any(role.country in ("", country) for role in self.user.held_roles)
        require(allowed, f"This key is not for the provider {provider}.")
        return visible.filter(country=country)

    def obligations(self) -> QuerySet[Obligation]:
        """Return the obligations that the key may see, which Reportnet calls dataflows."""
        obligations = Obligation.objects.select_related("cycle")
        if self.user.spans_countries:
            return obligations
        return obligations.filter(pk__in=self.envelopes().values("obligation"))

    def obligation(self, dataflow_id: int) -> Obligation:
        return _or_forbidden(self.obligations().filter(pk=dataflow_id).first(), f"dataflow {dataflow_id}")

    def envelope(self, dataflow_id: int, provider: int) -> Envelope:
        found = self.envelopes(provider).filter(obligation=dataflow_id).first()
        return _or_forbidden(found, f"dataflow {dataflow_id} for the provider {provider}")

    def target(self, dataset_id: int | None = None, dataflow_id: int = 0) -> Target:
        """Return a country's dataset or a dataflow's code lists. Ids not given come from the query."""
        if dataset_id is None:
            dataset_id = int(self.query.required("datasetId"))
        is_code_lists = dataset_id > CODE_LISTS_FROM
        match = {"obligation": dataset_id - CODE_LISTS_FROM} if is_code_lists else {"datasets": dataset_id}
        envelope = _or_forbidden(self.envelopes().filter(**match).first(), f"dataset {dataset_id}")
        named = dataflow_id or self.query["dataflowId"]
        require(
            named in (None, envelope.obligation_id),
            f"Dataset {dataset_id} belongs to dataflow {envelope.obligation_id}, not to {named}.",
        )
        if is_code_lists:
            return Target(dataset_id, code_lists_of(envelope.dataflow), envelope, None)
        dataset = envelope.datasets.get(pk=dataset_id)
        return Target(dataset_id, schema_of(dataset.name), envelope, dataset)

    def country_dataset(self, dataset_id: int | None = None, dataflow_id: int = 0) -> Target:
        """Return a country's dataset as `target` does, and refuse the id of code lists."""
        target = self.target(dataset_id, dataflow_id)
        require(target.dataset is not None, "This dataset holds code lists, which can be read and exported.")
        return target


def _or_forbidden[T](found: T | None, what: str) -> T:
    """Return what was found. What does not exist gets the same 403 as what is another country's."""
    if found is None:
        raise PermissionDenied(f"This key has no access to {what}. The ids are on the envelope's page.")
    return found
