"""What is to be reported: tables, rules, code lists and templates. Like the help pages, it needs no key."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.http import FileResponse, Http404
from rest_framework import serializers
from rest_framework.request import Request

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.schema.columns import Column
from dataflows.schema.datasets import DEFAULT_LAYOUT, LAYOUTS, Dataflow, DatasetSchema
from reporting.api.links import ComputedLinkField, LinkField, link
from reporting.api.operations import ApiRequest, get
from reporting.workflow import downloads
from validation.rule import Rule
from validation.rules import RULES
from vocabularies.codelist import CodeList
from vocabularies.loading import built_in_codelists, extra_codes

SCHEMA = "dataflows/<slug:dataflow>/<slug:slug>/"


def _texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


class ColumnSerializer(serializers.Serializer):
    name = serializers.CharField()
    kind = serializers.CharField()
    requirement = serializers.CharField()
    help = serializers.CharField()
    example = serializers.CharField()
    many = serializers.BooleanField(help_text="Values are separated by semicolons.")  # type: ignore[assignment]
    codelist = serializers.CharField(source="codelist.name", allow_null=True)
    codes = _texts(source="codelist.codes", allow_null=True, help_text="The built-in codes that apply here.")
    refers_to = serializers.SerializerMethodField(help_text="The dataset and table that must hold the value.")

    def get_refers_to(self, column: Column) -> str | None:
        return f"{column.refers_to.dataset}/{column.refers_to.table}" if column.refers_to else None


class TableSerializer(serializers.Serializer):
    name = serializers.CharField()
    description = serializers.CharField()
    mandatory = serializers.BooleanField()
    key = _texts()
    columns = ColumnSerializer(many=True)


def _template_link(request: Request, schema: DatasetSchema) -> str:
    return link(request, "download_template", dataflow=schema.dataflow, slug=schema.slug, extension="gpkg")


class DatasetNameSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    url = LinkField("read_schema", dataflow="dataflow", slug="slug")
    template = ComputedLinkField(_template_link)
    layouts = _texts(help_text="In which its templates and exports can be written.")


class DatasetSchemaSerializer(DatasetNameSerializer):
    tables = TableSerializer(many=True)

    def to_representation(self, schema: DatasetSchema) -> dict[str, Any]:
        tables = [
            {
                "name": table.table_name,
                "description": table.description(),
                "mandatory": table.mandatory,
                "key": [table.column(attname).name for attname in table.key],
                "columns": table.columns(),
            }
            for table in schema.tables
        ]
        names = DatasetNameSerializer(schema, context=self.context).data
        return {**names, "tables": TableSerializer(tables, many=True).data}


class DataflowSerializer(serializers.Serializer):
    code = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    url = LinkField("read_dataflow", dataflow="code")
    datasets = DatasetNameSerializer(many=True)


class RuleSerializer(serializers.Serializer):
    code = serializers.CharField()
    level = serializers.CharField()
    stage = serializers.CharField()
    title = serializers.CharField()
    explanation = serializers.CharField()
    remedy = serializers.CharField()
    basis = serializers.CharField()
    dataflows = serializers.SerializerMethodField()

    def get_dataflows(self, rule: Rule) -> list[str]:
        return [code for code, dataflow in DATAFLOWS.items() if rule.applies_to(dataflow)]


class CodeListNameSerializer(serializers.Serializer):
    name = serializers.CharField()
    url = LinkField("read_codelist", name="name")
    published_at = serializers.CharField(source="url")


class CodeListSerializer(CodeListNameSerializer):
    codes = serializers.SerializerMethodField(help_text="Each code, and what it means.")

    def get_codes(self, codelist: CodeList) -> dict[str, str]:
        return {**codelist.labels, **extra_codes(codelist)}


class TemplateSerializer(serializers.Serializer):
    lines = serializers.ChoiceField(["true"], required=False, help_text="For isolines, not areas.")
    cycle = serializers.IntegerField(required=False, help_text="A first year, for that cycle's dates.")
    layout = serializers.ChoiceField(
        list(LAYOUTS.items()),
        default=DEFAULT_LAYOUT,
        help_text="One of the `layouts` of the dataset's schema.",
    )


def _one_of[T](known: Mapping[str, T], name: str, noun: str) -> T:
    if name not in known:
        raise Http404(f"There is no {noun} “{name}”.")
    return known[name]


def _codelists() -> dict[str, CodeList]:
    """Return the whole code lists by name.

    The parts of a list that single fields take share its name, and the whole is the longest.
    """
    by_length = sorted(built_in_codelists(), key=lambda codelist: (codelist.name, len(codelist.labels)))
    return {codelist.name: codelist for codelist in by_length}


@get("dataflows/", each=DataflowSerializer, public=True)
def list_dataflows(request: ApiRequest) -> Iterable[Dataflow]:
    """List the dataflows and their datasets."""
    return DATAFLOWS.values()


@get("dataflows/<slug:dataflow>/", answer=DataflowSerializer, public=True)
def read_dataflow(request: ApiRequest, dataflow: str) -> Dataflow:
    """Read a dataflow."""
    return _one_of(DATAFLOWS, dataflow, "dataflow")


@get(SCHEMA, answer=DatasetSchemaSerializer, public=True)
def read_schema(request: ApiRequest, dataflow: str, slug: str) -> DatasetSchema:
    """Read a dataset's tables and their fields."""
    return _one_of(DATASETS, f"{dataflow}/{slug}", "dataset")


@get(SCHEMA + "template.<slug:extension>", query=TemplateSerializer, file="*/*", public=True)
def download_template(
    request: ApiRequest,
    dataflow: str,
    slug: str,
    extension: str,
    layout: str,
    lines: str = "",
    cycle: int | None = None,
) -> FileResponse:
    """Download a blank template: gpkg, xlsx, or a zip of CSV files."""
    schema = read_schema(request, dataflow, slug)
    return downloads.template(schema, extension, lines=bool(lines), year=str(cycle or ""), layout=layout)


@get("rules/", each=RuleSerializer, public=True)
def list_rules(request: ApiRequest) -> Iterable[Rule]:
    """List the rules, at their default levels."""
    return sorted(RULES.values(), key=lambda rule: rule.code)


@get("rules/<slug:rule>/", answer=RuleSerializer, public=True)
def read_rule(request: ApiRequest, rule: str) -> Rule:
    """Read a rule."""
    return _one_of(RULES, rule, "rule")


@get("codelists/", each=CodeListNameSerializer, public=True)
def list_codelists(request: ApiRequest) -> Iterable[CodeList]:
    """List the code lists."""
    return _codelists().values()


@get("codelists/<str:name>/", answer=CodeListSerializer, public=True)
def read_codelist(request: ApiRequest, name: str) -> CodeList:
    """Read a code list, with the codes that a custodian has added."""
    return _one_of(_codelists(), name, "code list")
