"""Tables, and the forms of their rows."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from shapely import Point

from dataflows.catalogue import DATASETS
from reporting.accounts.models import Role
from reporting.envelopes.versions import Version
from reporting.filters import filterset_for
from reporting.pages.forms.rows import RowForm
from reporting.workflow import checking, declaring, editing, roles
from tests.support.rows import filled
from tests.support.workflow import envelope_of, finished
from vocabularies.models import ExtraCode

AIRPORT = DATASETS["df1_5/major-airports"].tables[0]


def airports(envelope):
    return envelope.dataset("major-airports").head().rows(AIRPORT)


def table_url(envelope, slug="major-airports", table="MajorAirportSource"):
    return f"{envelope.get_absolute_url()}datasets/{slug}/tables/{table}/"


@pytest.fixture
def many(lead, people):
    """120 airports, whose traffic falls with the row number. Row 7's did not parse."""
    common = {
        "local_name": "Örtchen",
        "language": "deu",
        "english_name": "Place",
    }
    rows = [
        common
        | {"icao_code": f"LO{chr(65 + n // 26)}{chr(65 + n % 26)}", "annual_traffic": 90_000 - n}
        | {"geometry": Point(4600e3 + 1500 * n, 2750e3)}
        for n in range(1, 121)
    ]
    rows[6] |= {"annual_traffic": None, "unparsed": {"annual_traffic": "<i>lots</i>"}}
    envelope = envelope_of("df1_5")
    filled("df1_5/major-airports", dataset=envelope.dataset("major-airports"), MajorAirportSource=rows)
    finished(checking.validate(people.lead, envelope))
    return table_url(envelope)


def test_a_table_is_paged_sorted_and_filtered(lead, many):
    def shown(**query):
        return [shown.row.row_number for shown in lead.get(many, query).context["shown_rows"]]

    assert [number for page in (1, 2, 3) for number in shown(page=page)] == list(range(1, 121))
    assert shown(sort="annualTrafficFlow")[:2] == [120, 119]
    assert shown(sort="annualTrafficFlow", page=3)[-3:] == [2, 1, 7]
    assert shown(annualTrafficFlow__gte=89_998) == [1, 2]
    assert shown(ICAOCode__icontains="loac") == shown(search="LOAC") == [2]
    assert shown(faulty=1) == shown(search="lots") == [7]
    assert shown(airportName_localNameLanguage="fra") == shown(search="%") == []
    assert shown(search="ört", page=2) == list(range(51, 101))
    assert shown(search="pLACE", page=3) == shown(search="place", page=9) == list(range(101, 121))
    assert "Enter a whole number" in lead.read(many, annualTrafficFlow__gte="x", sort="nothing", page="z")


def test_a_code_that_a_custodian_loaded_can_be_picked_and_filtered_by(lead, many):
    ExtraCode.objects.create(codelist=AIRPORT.column("language").codelist.name, code="qaa", label="Local")
    assert '<option value="qaa">' in lead.read(many) and "qaa: Local" in lead.read(f"{many}new/")


def test_a_faulty_cell_is_marked_and_no_geometry_is_loaded(lead, many):
    with CaptureQueriesContext(connection) as queries:
        page = lead.read(many)
    assert page.count('class="faulty') == 1
    assert '<td class="faulty error">&lt;i&gt;lots&lt;/i&gt;<small>' in page
    assert not any('"geometry"::bytea' in query["sql"] for query in queries)


def test_one_of_many_codes_can_be_filtered(db):
    rows = [
        {"applicable_sources": "agglomerationAir;agglomerationRoad"},
        {"applicable_sources": "agglomerationAirs"},
    ]
    revision = filled("df1_5/agglomerations", AgglomerationSource=rows)
    table = revision.dataset.schema.tables[0]
    found = filterset_for(table)({"applicableSource": "agglomerationAir"}, revision.rows(table)).qs
    assert [row.row_number for row in found] == [1]


def opened(lead, envelope):
    """The address of the airport's form, and what its fields hold."""
    url = f"{table_url(envelope)}{airports(envelope).get().pk}/"
    return url, lead.get(url).context["form"].initial


def test_an_edit_keeps_the_geometry_and_a_bad_cell_comes_back_as_typed(lead, sources):
    place, (url, cells) = airports(sources).get().geometry, opened(lead, sources)
    page = lead.press(url, **cells | {"annual_traffic": "plenty", "english_name": "New name"})
    assert "Nothing is saved yet" in page and 'value="plenty"' in page and 'value="New name"' in page
    assert "Nothing was changed" in lead.press(url, **cells)
    assert "Saved row 1" in lead.press(url, **cells | {"annual_traffic": "60000"})
    assert airports(sources).values_list("annual_traffic", "geometry").get() == (60_000, place)
    assert 'value="60000"' in lead.read(url)


def test_two_people_editing_at_once_lose_nothing(lead, people, sources):
    url, cells = opened(lead, sources)
    old = airports(sources).get().pk
    theirs = editing.change_row(
        people.reporter, sources, "major-airports", AIRPORT, old, {"local_name": "Theirs"}
    )
    response = lead.post(url, cells | {"english_name": "Mine"})
    assert "Somebody has changed this row" in response.text
    assert airports(sources).get().english_name != "Mine"
    assert f'action="{table_url(sources)}{theirs.pk}/"' in response.text
    lead.press(f"{table_url(sources)}{theirs.pk}/", **response.context["form"].initial)
    assert airports(sources).values_list("local_name", "english_name").get() == ("Theirs", "Mine")


def test_an_edit_of_a_deleted_row_can_become_a_new_one(lead, sources):
    url, cells = opened(lead, sources)
    assert "No row was chosen" in lead.press(f"{table_url(sources)}delete/")
    assert "Deleted 1 row." in lead.press(f"{table_url(sources)}delete/", row=airports(sources).get().pk)
    page = lead.press(url, **cells | {"english_name": "Mine"})
    assert "Somebody has deleted this row" in page and 'value="Mine"' in page and "/new/" in page


def test_references_are_picked_from_the_released_dataflow(lead, released_sources):
    code = airports(released_sources.envelope).get().icao_code
    page = lead.read(f"{table_url(envelope_of('df4_8'), table='ExposureMajorAirport')}new/")
    assert f'<option value="{code}">{code}: ' in page


def test_an_attachment_outlives_a_form_that_comes_back(lead, sources):
    url = f"{sources.get_absolute_url()}declaration/"
    cells = lead.get(url).context["form"].initial
    page = lead.press(url, **cells, **{"explanatory_file-upload": SimpleUploadedFile("why.pdf", b"%PDF")})
    assert '<option value="why.pdf" selected>' in page
    lead.press(url, **cells, reason="Late.", explanatory_file="why.pdf")
    assert declaring.declaration_in(Version(sources)).explanatory_file == "why.pdf"


def test_limit_values_are_reported_with_no_file(lead, people):
    roles.nominate(None, people.lead, Role.Kind.LEAD_REPORTER, "df3", "AT")
    envelope = envelope_of("df3")
    for table in DATASETS["df3/limit-values"].tables:
        cells = {column.attname: column.example for column in table.columns()}
        assert "Added row 1" in lead.press(
            f"{table_url(envelope, 'limit-values', table.table_name)}new/", **cells
        )
    url = f"{envelope.get_absolute_url()}declaration/"
    lead.press(url, **lead.get(url).context["form"].initial)
    url = f"{envelope.get_absolute_url()}release/"
    caution = lead.get(url).context["progress"].caution  # the examples do not all fit together
    assert "Release 1 is made" in lead.press(url, confirmed=caution.key)


def test_every_table_has_a_form_and_filters(people):
    for schema in DATASETS.values():
        roles.nominate(None, people.lead, Role.Kind.LEAD_REPORTER, schema.dataflow, "AT")
        draft = Version(envelope_of(schema.dataflow))
        for table in schema.tables:
            form = RowForm(draft, schema.slug, table, {})
            assert {column.attname for column in table.columns()} <= set(form.fields)
            assert not filterset_for(table)({"search": "a"}, draft.revision(schema.slug).rows(table)).qs
