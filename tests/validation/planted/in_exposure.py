"""Mistakes in the figures of people, dwellings and area exposed."""

from dataflows.exposure import PART_OF
from dataflows.models.df1_5_sources import Source
from dataflows.models.df4_8 import ExposureValues
from tests.validation.planted.mistakes import allowed, mistake
from vocabularies.bands import INDICATORS, Form, codes
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

CITIES, MAJOR = "df4_8/agglomerations", "df4_8/major-*"
LDEN_BANDS, LNIGHT_BANDS = (codes(Form.RANGE, each, mandatory=True) for each in INDICATORS)


def rows_with(demo, **cells):
    return [row for row in demo.rows(ExposureValues) if cells.items() <= row.items()]


def in_a_city(demo):
    return rows_with(demo, agglomeration_id=demo.random.choice(rows_with(demo))["agglomeration_id"])


def of_source(rows, source):
    return [row for row in rows if row["noise_source"] == source]


def multiply(rows, factor, attname="exposed_people"):
    for row in rows:
        row[attname] = round(row[attname] * factor)


def add_all_sources(demo, combine):
    rows = [row for row in in_a_city(demo) if row["noise_source"] not in PART_OF]
    entity = {"agglomeration_id": rows[0]["agglomeration_id"], "noise_source": "agglomerationAllSources"}
    demo.tables["ExposureAgglomeration"].append(entity | {"method": "CNOSSOS-EU"})
    for indicator in INDICATORS:
        roads = demo.tables[f"NoiseContours_roadsInAgglomeration_{indicator}"]
        contours = [row | {"source": "allSourcesInAgglomeration"} for row in roads]
        demo.tables[f"NoiseContours_allSourcesInAgglomeration_{indicator}"] = contours
    for band in (*LDEN_BANDS, *LNIGHT_BANDS):
        people = combine([row["exposed_people"] for row in rows if row["noise_level"] == band])
        cells = {"exposure_type": FACADE, "noise_level": band, "exposed_people": people}
        demo.rows(ExposureValues).append(entity | cells | {"all_sources": "All that are declared"})


@mistake("df4_8/*", finds="night-exceeds-day", says="Lden and Lnight look swapped", count=1)
def lden_and_lnight_swapped(demo):
    rows = rows_with(demo, exposure_type=FACADE)
    if demo.schema.name == CITIES:
        rows = of_source(in_a_city(demo), demo.random.choice(["agglomerationRoad", "agglomerationMajorRoad"]))
    other = dict(zip((*LDEN_BANDS, *LNIGHT_BANDS), (*LNIGHT_BANDS, *LDEN_BANDS), strict=True))
    for row in rows:
        row["noise_level"] = other[row["noise_level"]]


@mistake(
    MAJOR, finds="inside-outside-mismatch", says="the bands outside agglomerations include them", count=1
)
def outside_includes_the_agglomerations(demo):
    total = {row["noise_level"][-2:]: row for row in rows_with(demo, exposure_type=INCLUDING_AGGLOMERATIONS)}
    bands = {row["noise_level"]: row for row in rows_with(demo, exposure_type=FACADE)}
    louder = 0
    for level, first, *others in (("75", 4), ("65", 2, 3), ("55", 0, 1)):
        louder += sum(bands[LDEN_BANDS[other]]["exposed_people"] for other in others)
        bands[LDEN_BANDS[first]]["exposed_people"] = total[level]["exposed_people"] - louder
        louder = total[level]["exposed_people"]


@mistake(MAJOR, finds="inside-outside-mismatch", says="hundreds of people", count=1)
def people_in_hundreds_beside_exact_cities(demo):
    multiply(rows_with(demo), 0.01)


@mistake(MAJOR, finds="exposure-implausible", says=r"multiplied by 1,000", count=1)
def people_multiplied(demo):
    multiply(rows_with(demo), 1000)


@mistake("df4_8/major-railways", finds="exposure-implausible", says="dwellings divided", count=1)
def dwellings_in_hundreds(demo):
    multiply(rows_with(demo, exposure_type=INCLUDING_AGGLOMERATIONS), 0.01, "exposed_dwellings")


@mistake(CITIES, finds="exposure-implausible", says="hundreds of people", count=1)
def a_city_in_hundreds(demo):
    multiply(in_a_city(demo), 0.01)


@mistake(CITIES, finds="exposed-exceeds-inhabitants", says="multiplied", count=1)
def a_major_source_multiplied_in_a_city(demo):
    multiply(of_source(in_a_city(demo), "agglomerationMajorRoad"), 1000)


@mistake(CITIES, finds="nobody-exposed", says="Road noise in Synthetic", count=1)
def a_city_with_zeros(demo):
    multiply(in_a_city(demo), 0)


@mistake(CITIES, finds="exposure-implausible", says="only .* at 50 dB Lnight", count=1)
def the_night_of_a_city_in_hundreds(demo):
    multiply([row for row in in_a_city(demo) if row["noise_level"].startswith("Lnight")], 0.01)


@mistake(CITIES, finds="all-sources-incoherent", says="plain sum", count=1)
def all_sources_as_the_plain_sum(demo):
    add_all_sources(demo, sum)


@mistake(CITIES, finds="all-sources-incoherent", says="road noise .* alone", count=1)
def all_sources_under_the_roads(demo):
    add_all_sources(demo, lambda people: max(people) // 2)


@allowed(CITIES)
def all_sources_between_the_largest_and_the_sum(demo):
    add_all_sources(demo, lambda people: (max(people) + sum(people)) // 2)


@allowed("df4_8/major-roads")
def totals_rounded_apart_from_the_bands(demo):
    for row in rows_with(demo, exposure_type=INCLUDING_AGGLOMERATIONS):
        row["exposed_people"] -= 1


@mistake("df4_8/*", "df1_5/*", finds="unchanged-since-last-cycle", says="last cycle", count=1)
def copied_from_the_last_cycle(demo):
    demo.same_as_last_cycle = True


@mistake("df1_5/agglomerations", finds="unchanged-since-last-cycle", says=r"Synthetic \w+ \(AG_", count=1)
def one_city_not_counted_anew(demo):
    demo.same_as_last_cycle = True
    demo.random.choice(demo.rows(Source))["inhabitants"] += 1234


@mistake(
    "df4_8/major-roads",
    finds=("night-exceeds-day", "inside-outside-mismatch"),
    says="inside them alone",
    count=2,
)
def a_swap_hides_no_total_that_leaves_out_the_agglomerations(demo):
    lden_and_lnight_swapped(demo)
    for attname in ("exposed_people", "exposed_dwellings"):
        multiply(rows_with(demo, exposure_type=INCLUDING_AGGLOMERATIONS), 0.5, attname)
