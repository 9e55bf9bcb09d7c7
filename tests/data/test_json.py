"""JSON records and GeoJSON boundaries, and the limits on both."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
import shapely

from harness.data.limits import MAX_BOUNDARY_POINTS
from harness.experiment.folder.regions import describe_region, load_stored_region, save_region
from harness.scenario.cell import region_digest

RECORDS = [
    {"county": "Alder", "population": 120_000, "lat": 42.125, "lon": -71.5},
    {"county": "Birch", "population": 45_000, "lat": 42.4, "lon": -71.25},
    {"county": "Cedar", "population": 9000, "lat": 42.75, "lon": -72},
]
FRAME, TEXT = pd.DataFrame(RECORDS), json.dumps(RECORDS)


def saved(data):
    return json.dumps(data).encode()


FORMS = {
    "records": TEXT.encode(),
    "indented on Windows": json.dumps(RECORDS, indent=4).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "lines": FRAME.to_json(orient="records", lines=True),
    "under a key": saved({"updated": "today", "result": {"records": RECORDS}}),
    "one of two lists": {"path": saved({"old": RECORDS[:1], "new": RECORDS}), "sheet": "new"},
    "ArcGIS": saved({"fields": [{"a": 1}], "features": [{"attributes": r} for r in RECORDS]}),
    "by name": FRAME.set_index("county").to_json(orient="index").encode(),
    "columns": FRAME.to_json().encode(),
    "columns by name": FRAME.set_index("county").to_json().encode(),
    "lists": saved(FRAME.to_dict("list")),
    "split": FRAME.to_json(orient="split").encode(),
    "table": {"path": FRAME.to_json(orient="table").encode(), "sheet": "data"},
    "rows of text": saved([list(FRAME), *FRAME.astype(str).to_numpy().tolist()]),
    "brackets in text": saved([record | {"note": '[{"\\' * 40} for record in RECORDS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_json_gives_the_same_region(load, form):
    region = load(counties=FORMS[form])
    assert region.counties == ("Alder", "Birch", "Cedar")
    assert region.population.tolist() == [120_000, 45_000, 9000]
    assert region.coordinates.tolist() == [[42.125, -71.5], [42.4, -71.25], [42.75, -72]]


def test_cases_with_nested_and_missing_fields(load):
    records = [
        {"date": "2020-03-13", "area": {"name": "Alder"}, "cases": {"new": 4}, "tests": {"new": 9}},
        {"date": "2020-03-14", "area": {"name": "Alder"}, "cases": {"new": None}},
    ]
    region = load(cases={"path": saved(records), "count": "cases.new"})
    assert region.new_cases[:, 0].tolist() == [4, 0]


def square(x, y, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(name, *polygons):
    geometry = {"type": "MultiPolygon", "coordinates": list(polygons)}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def geojson(*features):
    return saved({"type": "FeatureCollection", "features": list(features)})


def area(outline):
    """Land counts as positive and holes as negative, if the rings turn as they should."""
    return sum(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2 for x, y in (r.T for r in outline))


OTHERS = feature("Birch", [square(4, 40)]), feature("Cedar", [square(5, 40)])
ALDER = feature("Alder", [square(0, 40, 3), square(1, 41)])


@pytest.mark.parametrize(
    "alder",
    [
        [ALDER],
        [feature("ALDER County", [square(0, 40, 3)[::-1], square(1, 41)[::-1]])],
        [feature("Alder", [[[*p, 12.0] for p in r] for r in (square(0, 40, 3), square(1, 41))])],
        [feature("Alder", [square(x, 40 + y)]) for x, y in np.ndindex(3, 3) if (x, y) != (1, 1)],
        [ALDER, feature("Elsewhere", [square(9, 9)]), feature("Nowhere") | {"geometry": None}],
    ],
    ids=["plain", "clockwise", "with heights", "in pieces", "among others"],
)
def test_boundaries_give_centres_and_outlines(load, alder):
    region = load(coordinates=geojson(*OTHERS, *alder))
    assert region.coordinates == pytest.approx(np.array([[41.5, 1.5], [40.5, 4.5], [40.5, 5.5]]))
    assert list(map(area, region.boundaries)) == pytest.approx([8, 1, 1])


def test_merged_counties_have_one_outline(load):
    region = load(coordinates=geojson(ALDER, *OTHERS), merge={"East": ["Birch", "Cedar"]})
    assert (len(region.boundaries[1]), area(region.boundaries[1])) == (1, 2)


def test_geojson_as_the_county_table(load):
    features = [f | {"properties": r} for f, r in zip((ALDER, *OTHERS), RECORDS, strict=True)]
    region = load(counties=geojson(*features))
    assert region.coordinates[0].tolist() == [42.125, -71.5]
    assert area(region.boundaries[0]) == 8


def test_points_give_coordinates_and_no_boundaries(load):
    points = (
        feature(r["county"]) | {"geometry": {"type": "Point", "coordinates": [r["lon"], r["lat"]]}}
        for r in RECORDS
    )
    region = load(coordinates=geojson(*points))
    assert (region.coordinates[0].tolist(), region.boundaries) == ([42.125, -71.5], None)


def test_a_county_across_the_180th_meridian(load):
    alder = feature("Alder", [square(179, 51)], [square(-180, 51)], [square(-179, 51)])
    region = load(coordinates=geojson(alder, *OTHERS))
    assert region.coordinates[0] == pytest.approx([51.5, -179.5])
    assert area(region.boundaries[0]) == pytest.approx(3)


def test_outlines_are_simplified_to_the_limit(load):
    angle = np.linspace(0, 2 * np.pi, 20_000)
    jagged = (1 + 0.05 * (np.arange(len(angle)) % 2)) * np.array([np.cos(angle), np.sin(angle)])
    rings = {"Alder": jagged.T, "Birch": jagged.T + 3, "Cedar": np.array(square(6, 6, 1e-5))}
    region = load(coordinates=geojson(*(feature(n, [r.tolist()]) for n, r in rings.items())))
    assert sum(len(ring) for own in region.boundaries for ring in own) <= MAX_BOUNDARY_POINTS
    assert area(region.boundaries[0]) == pytest.approx(shapely.Polygon(jagged.T).area, rel=0.1)
    assert area(region.boundaries[2]) > 0


def test_boundaries_and_weeks_travel_in_a_run_folder(load, tmp_path):
    keys = {"cases": "week,county,new_cases\n2021-W09,Alder,7\n"}
    region = load(coordinates=geojson(ALDER, *OTHERS), **keys)
    solid = load(coordinates=geojson(feature("Alder", [square(0, 40, 3)]), *OTHERS), **keys)
    assert region_digest(region) == region_digest(solid)
    for own, alder in ((region, 8), (solid, 9)):
        save_region(tmp_path, "key", own)
        stored = load_stored_region(tmp_path, "key", describe_region(own))
        assert list(map(area, stored.boundaries)) == [alder, 1, 1]
        assert (stored.period, region_digest(stored)) == (7, region_digest(own))


FAULTS = {
    "not valid JSON": TEXT[:-9].encode(),
    "same key twice": b'{"Alder": {"lat": 1}, "Alder": {"lat": 2}}',
    "holds no table": b'[{"county": "Alder"}, 3]',
    "several lists of records": saved({"old": RECORDS, "new": RECORDS}),
    "half of a": b'[{"county": "\\ud800"}]',
    "is empty": b"[]",
    "nest more than 32 deep": b"[" * 100_000,
    "brackets nest": geojson(ALDER).replace(b'"Alder"', b'{"a":' * 40 + b"1" + b"}" * 40),
    "TopoJSON": saved({"type": "Topology", "objects": {}}),
    "feature 2: its geometry": geojson(ALDER, feature("Birch", [[[1, 2], [3]]])),
    "WGS 84": geojson(feature("Alder", [square(980_000, 190_000)])),
    "not a list of features": saved({"type": "FeatureCollection", "features": 3}),
    "no coordinates for 2 counties": geojson(ALDER),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(refusal, cause):
    assert cause in refusal(coordinates=FAULTS[cause])


@pytest.mark.parametrize(
    "content",
    [
        saved(RECORDS * 100),
        saved([{f"field {n}": n} for n in range(40)]),
        geojson(feature("Alder", [square(0, 0) * 200])),
    ],
    ids=["records", "each with its own field", "points"],
)
def test_too_many_values(refusal, monkeypatch, content):
    monkeypatch.setattr("harness.data.tables.sheet.MAX_CELLS", 1000)
    assert "more than 1,000 cells" in refusal(coordinates=content)


def test_the_other_limits_apply_too(refusal, monkeypatch):
    many = [{"county": f"c{n}", "population": 9} for n in range(6001)]
    assert "the limit is 6,000" in refusal(counties=saved(many))
    long = [{"date": f"{year}-01-01", "county": "Alder", "cases": 1} for year in (2000, 2020)]
    assert "the limit is 4,000 days" in refusal(cases=saved(long))
    monkeypatch.setattr("harness.data.tables.files.MAX_FILE_BYTES", 1_000_000)
    assert "more than 1 MB" in refusal(coordinates=gzip.compress(geojson(*[ALDER] * 9000)))
