"""Of a list of patients, nothing but counts may come out."""

import re
import zipfile

import pandas as pd
import pytest

import harness
from harness.errors import InputError

HEADER = "case_id,name,age,weight,date,county\n"
ROWS = "".join(
    f"{7_700_100 + 3 * n},Zoë Secret{n},{60 + n % 9},{70 + n % 4},2020-03-{13 + n % 2 * 2},{c}\n"
    for n, c in enumerate(["Alder"] * 20 + ["Birch", "birch", "Cedar", "Cedar"])
)
STRAY = "7700999,Secret,61,70,2020-03-13,9 Secret Lane\n"


def leaks(text):
    return re.findall("Secret|secret|7700[0-9]{3}", text)


def test_rows_are_counted_and_a_day_without_rows_has_none(load, warnings):
    region = load(cases=HEADER + ROWS, counts="patients")
    assert region.new_cases.tolist() == [[10, 1, 1], [0, 0, 0], [10, 1, 1]]
    assert not warnings(region)


def test_where_and_merge_apply(load):
    cases = {"path": HEADER + ROWS, "where": {"weight": [70, 71]}}
    region = load(cases=cases, counts="patients", merge={"West": ["Birch", "Cedar"]})
    assert region.new_cases.sum(axis=0).tolist() == [10, 2]


FILES = {
    "a stray place": HEADER + ROWS + STRAY,
    "a stray place and a county without rows": HEADER + ROWS.replace("Cedar", "Cedar Secret"),
    "a stray date": HEADER + ROWS + "7700999,x,61,70,Secret,Alder\n",
    "dates in doubt": HEADER + ROWS.replace("2020-03-13", "01/02/2020 (Secret)"),
    "no header": ROWS,
    "no place matches": HEADER + re.sub("Alder|[Bb]irch|Cedar", "Elm", ROWS),
    "no column of places": HEADER.replace("county", "x") + re.sub("[A-Za-z]+\n", "Elm\n", ROWS),
    "the wrong column": {"path": HEADER + ROWS, "county": "name"},
    "a code page": (HEADER + ROWS).encode("cp1252"),
}


@pytest.mark.parametrize("file", [*FILES, "a where that misses"])
def test_no_message_quotes_a_cell(load, notes, file):
    cases = FILES.get(file, {"path": HEADER + ROWS, "where": {"name": "Zoë Sacrat1"}})
    try:
        said = notes(load(cases=cases, counts="patients"))
    except InputError as error:
        said = str(error)
    assert "cases.csv" in said
    assert not leaks(said)


@pytest.mark.parametrize("file", FILES)
def test_nor_before_the_file_is_declared(refusal, file):
    said = refusal(cases=FILES[file])
    assert not leaks(said)
    assert "sum_over" not in said


def test_a_stray_place_is_given_by_its_line(load, warnings):
    region = load(cases=HEADER + ROWS + STRAY, counts="patients")
    assert "the place on line 26 (1)" in warnings(region)


def test_a_run_folder_holds_counts_alone(load, tmp_path):
    load(cases=HEADER + ROWS + STRAY, counts="patients")
    scenario = {
        "region": {
            "counties": str(tmp_path / "counties.csv"),
            "cases": pd.read_csv(tmp_path / "cases.csv"),
            "counts": "patients",
        },
        "model": {"alpha": 0.3, "mixing": 0.4, "days": 2},
        "intervention": {"budget": 100},
        "experiment": {"policies": ["none", "population"], "replicates": 1},
    }
    harness.run(scenario, out=tmp_path / "run", jobs=1)
    texts = {}
    for path in filter(lambda path: path.is_file(), (tmp_path / "run").rglob("*")):
        if path.suffix == ".parquet":
            texts[path.name] = pd.read_parquet(path).to_csv()
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                texts[path.name] = str([book.read(part) for part in book.namelist()])
        else:
            texts[path.name] = path.read_text(errors="ignore")
    assert "the place on row 25" in texts["manifest.json"]
    assert [name for name, text in texts.items() if "Secret" in text or "7700999" in text] == []


def test_repeats_outside_the_region_are_no_sign_of_patients(load):
    cases = "date,county,n\n" + "".join(f"2020-03-13,{c},5\n" for c in ("Alder", "Elm", "Elm"))
    assert load(cases=cases, counts="daily", drop="Elm").new_cases.sum() == 5
