"""What a reporter may say about a file, where the file does not say it itself."""

from collections.abc import Mapping
from typing import Any

from django import forms

from dataflows.errors import Refused
from dataflows.importing import CHOICES, ImportOptions, Mode
from dataflows.models.df4_8 import Contours
from dataflows.schema.datasets import DatasetSchema

AUTOMATIC = "Find out from the file"


class _OpenChoiceField(forms.ChoiceField):
    def valid_value(self, value: str) -> bool:
        """Take any value: the importer judges its options, and may have offered other ones."""
        return True


def _choice(label: str, choices: Mapping[str, str], help: str = "", blank: str = AUTOMATIC) -> forms.Field:
    return _OpenChoiceField(
        label=label, choices=[("", blank), *choices.items()], help_text=help, required=False
    )


def _text(label: str, help: str) -> forms.Field:
    return forms.CharField(label=label, help_text=help, max_length=100, required=False)


class ImportForm(forms.Form):
    """The options of an import that make sense for a dataset."""

    def __init__(self, schema: DatasetSchema, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {
            "table": _choice("Table", {table.table_name: table.table_name for table in schema.tables}),
            "encoding": _choice("Encoding of text", CHOICES["encoding"]),
            "delimiter": _choice("Between columns", CHOICES["delimiter"]),
            "decimal": _choice("Decimal mark", CHOICES["decimal"]),
            "date_order": _choice("Dates", CHOICES["date_order"]),
        }
        if schema.is_spatial:
            self.fields["crs"] = _text("Coordinate system", "An EPSG code, such as EPSG:3035.")
        if schema.is_spatial and schema.dataflow in ("df1_5", "df4_8"):
            self.fields["convert_identifiers"] = _choice(
                "2017 or Polish identifiers",
                {"yes": "Convert them"},
                "AT_a_rd00001 becomes RD_AT_00_1.",
                blank="Keep them",
            )
        if sources := {t.source_code: t.source_code for t in schema.tables if issubclass(t, Contours)}:
            self.fields |= {
                "indicator": _choice("Indicator", {"Lden": "Lden", "Lnight": "Lnight"}),
                "source": _choice("Noise source", sources),
                "isolines": _choice("From a noise grid, make", {"yes": "Isolines"}, blank="5 dB bands"),
                "lowest_band": _choice(
                    "A grid's lowest band", {db: f"{db} dB" for db in ("40", "45", "50")}, blank="As required"
                ),
                "nodata": _text("A grid's no-data values", "Levels that mean no result, such as 10;99."),
            }


def options_from(posted: Mapping[str, Any], schema: DatasetSchema) -> dict[str, str]:
    """Return the options that were posted, as arguments for ImportOptions. Wrong ones are refused."""
    form = ImportForm(schema, posted)
    form.fields["mode"] = _choice("Mode", {mode: mode for mode in Mode})
    if not form.is_valid():
        raise Refused(" ".join(f"{field.label}: {error}" for field in form for error in field.errors))
    options = {name: value for name, value in form.cleaned_data.items() if value}
    ImportOptions(**options).check()
    return options
