"""Small files in the shapes that agencies publish. Each folder of `files/` holds scenarios."""

import datetime as dt
from pathlib import Path

import pytest

from harness.errors import InputError
from harness.scenario.load import load_region_only

FILES = Path(__file__).parent / "files"
NAMES = ("Ashby", "Brook", "Corve")
CENSUS_NAMES = tuple(f"{name} County" for name in NAMES)


def read(name, **keys):
    settings = {f"region.{key}": value for key, value in keys.items()}
    return load_region_only(FILES / f"{name}.toml", settings)


@pytest.mark.parametrize(
    ("name", "counties", "cases"),
    [
        ("census-split-fips/scenario", CENSUS_NAMES, 1466),
        ("census-split-fips/named", CENSUS_NAMES, 1466),
        ("census-split-fips/hint_followed", CENSUS_NAMES, 1466),
        ("geojson-boundaries/scenario", NAMES, 1466),
        ("json-table/scenario", NAMES, 1466),
        ("prefixed-columns/long_works", NAMES, 1466),
        ("prefixed-columns/scenario", NAMES, 1072),
        ("split-date-columns/scenario", NAMES, 1466),
        ("state-taken-as-name/scenario", ("99001", "99003", "99005"), 1466),
        ("total-column-alarm/scenario", NAMES, 993),
    ],
)
def test_read_rightly_and_without_alarm(name, counties, cases, warnings):
    region = read(name)
    assert region.counties == counties
    assert region.population.tolist() == [400_000, 200_000, 100_000]
    assert (region.first_date, region.new_cases.sum()) == (dt.date(2021, 3, 1), cases)
    assert not warnings(region)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("hint-sum-over-one-column/first", 'sum_over = ["age", "sex"]'),
        ("hint-sum-over-one-column/scenario", 'sum_over = ["age", "sex"]'),
        ("hint-wrong-state/scenario", "different states, 'Zed' and 'Other'"),
        ("no-header/scenario", "gaz.txt: seems to have no header"),
    ],
)
def test_refused_with_the_real_cause(name, cause):
    with pytest.raises(InputError) as caught:
        read(name)
    assert cause in str(caught.value)


@pytest.mark.parametrize("path", sorted(FILES.glob("line-list-*/*.toml")), ids=lambda p: p.stem)
def test_a_list_of_patients_is_recognised_and_counted(path):
    name = f"{path.parent.name}/{path.stem}"
    with pytest.raises(InputError, match='counts = "patients"') as caught:
        read(name)
    assert "sum_over" not in str(caught.value)
    assert read(name, counts="patients", cases="cases.csv").new_cases.tolist() == [[4, 2, 1]] * 10


@pytest.mark.parametrize("name", ["scenario", "labelled"])
def test_the_corner_of_a_matrix_gives_its_direction(name):
    region = read(f"matrix-to-corner/{name}")
    assert region.flows.sum(axis=1) == pytest.approx([0.05, 0.42, 0.6])


def test_rows_overrides_the_corner(warnings):
    for rows, out in (("origin", 65 / 255), ("destination", 0.05)):
        region = read("matrix-to-corner/scenario", flows={"path": "flows.csv", "rows": rows})
        assert region.flows[0].sum() == pytest.approx(out)
        assert not warnings(region)


@pytest.mark.parametrize(
    ("name", "monday", "cases"),
    [
        ("scenario", dt.date(2021, 3, 1), [289, 149, 79]),
        ("six", dt.date(2021, 1, 4), [281, 141, 71]),
        ("dash", dt.date(2021, 1, 4), [281, 141, 71]),
    ],
)
def test_iso_weeks(name, monday, cases):
    region = read(f"iso-weeks/{name}")
    assert region.first_date == monday
    assert region.cumulative(monday + dt.timedelta(6)).tolist() == cases


def test_a_total_under_another_name_is_noted(notes):
    assert "left out the totals: Totalt_antal_fall" in notes(read("total-column-alarm/scenario"))


def test_a_city_beside_its_districts(warnings):
    said = warnings(read("whole-and-parts/scenario"))
    assert "1,477 cases, more than the file's own total of 796" in said
    assert "of Capital North, Capital South together" in said
    assert 'drop = ["Capital"]' in said
    region = read("whole-and-parts/scenario", drop=["Capital"])
    assert (region.population.sum(), region.new_cases.sum()) == (600_000, 796)
    assert not warnings(region)
