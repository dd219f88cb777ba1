"""Help for anyone, generated from the declarations: dataflows, tables, code lists, rules and templates."""

from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from dataflows import writers
from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.schema.datasets import DEFAULT_LAYOUT, DatasetSchema
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.models import Envelope, Obligation
from reporting.workflow import downloads
from validation.findings import Level, Stage
from validation.rule import Rule
from validation.rules import RULES
from vocabularies.loading import with_extra_codes


def index(request: HttpRequest) -> HttpResponse:
    return render(request, "help/index.html", {"dataflows": DATAFLOWS.values()})


def rules(request: HttpRequest) -> HttpResponse:
    return render(request, "help/rules.html", {"rules": _ordered_rules()})


def dataflow(request: HttpRequest, code: str) -> HttpResponse:
    if code not in DATAFLOWS:
        raise Http404("There is no such dataflow.")
    schema = DATAFLOWS[code]
    context = {
        "dataflow": schema,
        "needs": [DATAFLOWS[other] for other in sorted(schema.refers_to)],
        "obligations": Obligation.objects.filter(dataflow=code).select_related("cycle"),
        "rules": [rule for rule in _ordered_rules() if rule.applies_to(schema)],
    }
    return render(request, "help/dataflow.html", context)


def dataset(request: HttpRequest, code: str, slug: str) -> HttpResponse:
    schema = _schema(code, slug)
    user = request.user
    codelists = {c.codelist: None for table in schema.tables for c in table.columns() if c.codelist}
    anchors = {codelist: f"codes-{number}" for number, codelist in enumerate(codelists, 1)}
    context = {
        "dataflow": DATAFLOWS[code],
        "schema": schema,
        "has_exposure": writers.sources_of(schema),
        "tables": [_described(table, anchors) for table in schema.tables],
        "codelists": [(c, anchors[c], with_extra_codes(c).labels.items()) for c in codelists],
    }
    if isinstance(user, User) and writers.sources_of(schema):
        own = Envelope.objects.reported_by(user)
        context["envelopes"] = own.filter(dataflow=code, obligation__is_open=True)
    return render(request, "help/dataset.html", context)


def template(request: HttpRequest, code: str, slug: str, extension: str) -> FileResponse:
    """Serve a blank template: `?lines` for isolines, `?cycle=` for that cycle's dates, and `?layout=`."""
    lines = "lines" in request.GET
    year = request.GET.get("cycle", "")
    layout = request.GET.get("layout") or DEFAULT_LAYOUT
    return downloads.template(_schema(code, slug), extension, lines=lines, year=year, layout=layout)


def _schema(code: str, slug: str) -> DatasetSchema:
    if f"{code}/{slug}" not in DATASETS:
        raise Http404("There is no such dataset.")
    return DATASETS[f"{code}/{slug}"]


def _described(table: type[Row], anchors: dict) -> dict[str, object]:
    def names(attnames: tuple[str, ...]) -> str:
        return " + ".join(table.column(attname).name for attname in attnames)

    constraints = [f"{names(key)} must not repeat." for key in (table.key, *table.unique) if key]
    constraints += [f"{names(link.attnames)} must name a row of {link.parent}." for link in table.links]
    return {
        "name": table.table_name,
        "mandatory": table.mandatory,
        "description": table.description(),
        "constraints": constraints,
        "columns": [
            (
                column,
                anchors.get(column.codelist),
                [c for c in table.conditions if c.attname == column.attname],
            )
            for column in table.columns()
        ],
    }


def _ordered_rules() -> list[Rule]:
    return sorted(
        RULES.values(), key=lambda rule: (rule.stage != Stage.VALIDATION, Level(rule.level).rank, rule.code)
    )
