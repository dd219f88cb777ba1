import pytest
from lxml import etree
from owslib.iso import MD_Metadata

from tests.support.open_data import ROADS, road_contours, sources, square
from tests.support.workflow import envelope_of

PRIORITY = "http://inspire.ec.europa.eu/metadata-codelist/PriorityDataset"


def record(response):
    return MD_Metadata(etree.fromstring(response.content))


def keywords(identification):
    return {
        group.thesaurus["title"]: {k.name: k.url for k in group.keywords} for group in identification.keywords
    }


def test_the_metadata_describes_the_layers_that_are_there(deliver, client):
    layer = f"NoiseContours_{ROADS}_Lden"
    mapped = [{"method": "CNOSSOS <EU> & co\x0b"}]
    release = deliver(
        "AT", "df4_8", major_roads={layer: road_contours("AT")[layer], "ExposureMajorRoad": mapped}
    )
    metadata = record(client.get(f"/explore/releases/{release.pk}/major-roads/metadata.xml"))
    (about,) = metadata.identification

    assert about.title == "Strategic noise maps for major roads, noise indicator Lden, 2027, Austria"
    assert "https://rod.eionet.europa.eu/obligations/369" in about.abstract
    assert list(keywords(about)["GEMET - INSPIRE themes, version 1.0"]) == ["Human health and safety"]
    assert keywords(about)["INSPIRE priority data set"] == {
        "Directive 2002/49/EC": f"{PRIORITY}/dir-2002-49",
        "Major roads noise exposure delineation day-evening-night (Noise Directive)": (
            f"{PRIORITY}/MajorRoadsNoiseExposureDelineationDEN-dir-2002-49"
        ),
    }
    box = [float(getattr(about.bbox, side)) for side in ("minx", "miny", "maxx", "maxy")]
    assert box == pytest.approx([16.33, 48.18, 16.42, 48.24], abs=0.01)  # 6 km round Vienna's centre
    assert (about.temporalextent_start, about.temporalextent_end) == ("2026-01-01", "2026-12-31")
    assert metadata.dataquality.lineage.startswith("Method: CNOSSOS <EU> & co. Release 1 of")
    assert [title[:26] for title in metadata.dataquality.conformancetitle] == [
        "Commission Regulation (EU)",
        "Commission Implementing De",
        "Environmental Noise Direct",
    ]
    assert metadata.dataquality.conformancedegree == ["true", "true"]  # the Regulation is not evaluated
    assert metadata.distribution.online[0].url.endswith("/2025-2030/AT/df4_8-major-roads.gpkg")

    release.validation.groups.create(level="ERROR", dataset="df4_8/major-roads", count=1)
    metadata = record(client.get(f"/explore/releases/{release.pk}/major-roads/metadata.xml"))
    assert metadata.dataquality.conformancedegree == ["false", "false"]


def test_a_reporter_gets_the_metadata_of_the_draft_and_nobody_else_does(deliver, people, client):
    night = {"NoiseContours_allSourcesInAgglomeration_Lnight": [{"location_area": square("AT", 100)}]}
    deliver("AT", "df4_8", accept=False, agglomerations=night, major_roads={"ExposureMajorRoad": [{}]})
    address = f"{envelope_of('df4_8').get_absolute_url()}datasets/%s/metadata.xml"
    assert client.get(address % "agglomerations").status_code == 302
    client.force_login(people.foreigner)
    assert client.get(address % "agglomerations").status_code == 404

    client.force_login(people.reporter)
    metadata = record(client.get(address % "agglomerations"))
    assert list(keywords(metadata.identification[0])["INSPIRE priority data set"].items())[1] == (
        "Agglomerations - noise exposure delineation - night (Noise Directive)",
        f"{PRIORITY}/Agglomerations-NoiseExposureDelineationNight-dir-2002-49",
    )
    assert metadata.dataquality.conformancedegree == [] and "A draft" in metadata.dataquality.lineage
    without_contours = record(client.get(address % "major-roads")).identification[0]
    assert 9 < float(without_contours.bbox.minx) < 10  # the whole country
    assert client.get(address % "major-airports").status_code == 404


def test_a_plan_is_told_in_words_and_found_from_the_map(deliver, client):
    deliver("AT", "df1_5", **sources("AT", 0, ("Wien", "agglomerationRoad")))
    deliver(
        "AT",
        "df2",
        competent_authorities={"CompetentAuthorityDetails": [{"authority_id": "CA", "name": "City Hall"}]},
    )
    act = {"SourceReportData": [{"report_id": "LR", "citation_name": "Noise Act"}]}
    deliver("AT", "df3", limit_values=act)
    plan = {"plan_id": "AP_1"}
    tables = {
        "NoiseActionPlanAgglomeration": [
            plan
            | {"citation_name": "<b>Hush</b>", "citation_link": "javascript:x"}
            | {"strategy_explanation": "Less traffic. " * 40 + "Quiet by 2040."}
        ],
        "NAP_Agglomeration": [plan | {"agglomeration_id": "Wien"}],
        "NAP_AggCompetentAuthority": [plan | {"authority_id": "CA"}],
        "NAP_AggLimitValues": [plan | {"report_id": "LR"}],
        "NAP_AggMappingResultDetail": [plan | {"noise_source": "agglomerationRoad", "exposed_lden": 5478}],
        "NAP_AggReductionMeasure": [plan | {"planned_road": "noiseBarrier", "planned_air": "noMeasure"}],
    }
    area = {"NoiseActionPlanCoverageArea": [plan | {"geometry": square("AT", 100)}]}
    deliver("AT", "df7_10-agglomerations", plan=tables, coverage_area=area)

    x, y = square("AT", 100).centroid.coords[0]
    town, thing = client.get("/explore/point.json", {"x": x, "y": y}).json()["things"]
    assert "People exposed in Wien" in client.get(town["url"]).text
    assert thing["url"] in client.get("/explore/plans/?country=AT").text
    page = client.get(thing["url"]).text
    for words in (
        "&lt;b&gt;Hush",
        "City Hall",
        "Noise Act",
        "Quiet by 2040.",
        "Roads in an agglomeration",
        "5,478 people",
        ">Noise barriers<",
    ):
        assert words in page
    assert "javascript:" not in page and "The expected gain" not in page

    deliver("AT", "df7_10-agglomerations", restricted=True)
    assert client.get(thing["url"]).status_code == 404
    assert "Hush" not in client.get("/explore/plans/").text
