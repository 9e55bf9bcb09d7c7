"""However a table is saved, it gives the same figures or a message that names the cause."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest

from harness.errors import InputError
from harness.scenario.document import read_document
from harness.scenario.load import load_region_only

TEXT = """\
county,code,population,latitude,longitude,area
Doña Ana,01,120000,42.125,-71.5,1400.5
Birch,02,45000,42.4,-71.25,88
Cedar,03,900,42.75,-72.0,310
"""
CASES = "date,code,new_cases\n2020-03-13,1,5\n2020-03-13,2,1\n2020-03-13,3,0\n"


def frame():
    return pd.read_csv(io.StringIO(TEXT))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def rows():
    return [list(frame().columns), *frame().to_numpy().tolist()]


def zipped(*names):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return stream.getvalue()


FORMS = {
    "byte-order mark": lambda: TEXT.encode("utf-8-sig"),
    "utf-16": lambda: TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda: TEXT.encode("utf-16-be"),
    "windows": lambda: TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda: TEXT.replace("\n", "\r").encode("mac_roman"),
    "decomposed accents": lambda: TEXT.replace("ñ", "n\u0303"),
    "decimal commas": lambda: TEXT.replace(",", ";").replace(".", ","),
    "european thousands": lambda: (
        TEXT.replace(",", ";").replace(".", ",").replace("000;", ".000;").replace("1400", "1.400")
    ),
    "quoted thousands": lambda: TEXT.replace("120000", '"120,000"'),
    "indian thousands": lambda: TEXT.replace("120000", '"1,20,000"'),
    "spaced thousands": lambda: TEXT.replace("000,", "\u202f000,"),
    "minus signs": lambda: TEXT.replace("-", "\u2212"),
    "compass points": lambda: TEXT.replace("-71.5", "71.5° W"),
    "pipes": lambda: TEXT.replace(",", " | "),
    "spaces": lambda: TEXT.replace("Doña Ana", '"Doña Ana"').replace(",", "  "),
    "declared separator": lambda: "sep=;\n" + TEXT.replace(",", ";"),
    "titles": lambda: "Population by county,,,,,\nDate:,2020-01-01\n\n" + TEXT,
    "footnotes": lambda: TEXT + "\nProvisional\nSource: Census, 2019\n",
    "units": lambda: TEXT.replace("area\n", "area\n,,(people),(deg),(deg),(sq mi)\n"),
    "blank rows": lambda: TEXT.replace("\n", "\n,,,,,\n\n"),
    "stray columns": lambda: "".join(f",{line},,\n" for line in TEXT.splitlines()),
    "capitals": lambda: TEXT.replace("county", " COUNTY ").replace("population", "Population"),
    "repeated header": lambda: TEXT.replace("Cedar", TEXT.splitlines()[0] + "\nCedar"),
    "total row": lambda: TEXT + "Total,,165900,,,\n",
    "pandas index": lambda: frame().to_csv(),
    "R row names": lambda: frame().set_axis([1, 2, 3]).to_csv(index_label=False),
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "bzip2": lambda: bz2.compress(TEXT.encode()),
    "xz": lambda: lzma.compress(TEXT.encode()),
    "zip": lambda: zipped("a.csv"),
    "xlsx": lambda: workbook(Notes=[["Read me"]], Data=[["A title"], [], *rows()]),
    "xlsx sheet": lambda: {"path": workbook(Old=rows()[:2], New=rows()), "sheet": "new"},
    "parquet": lambda: frame().set_index("county").to_parquet(),
    "DataFrame": frame,
    "DataFrame with an index": lambda: frame().set_index("county"),
    "DataFrame of categories": lambda: frame().astype("category"),
    "DataFrame of nullables": lambda: frame().convert_dtypes(),
    "header_row": lambda: {"path": "name,code,pop,lat,lon,x\n" + TEXT, "header_row": 2},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_region(load, form):
    region = load(counties=FORMS[form](), cases=CASES)
    assert region.counties == ("Birch", "Cedar", "Doña Ana")
    assert region.population.tolist() == [45_000, 900, 120_000]
    assert region.coordinates.tolist() == [[42.4, -71.25], [42.75, -72], [42.125, -71.5]]
    assert {name: v.tolist() for name, v in region.features.items()} == {"area": [88, 310, 1400.5]}
    assert region.new_cases.tolist() == [[1, 0, 5]]


FAULTS = {
    "is empty": lambda: b"",
    "no rows of data": lambda: "county,population\n",
    "web page": lambda: "<!DOCTYPE html>\n<html>",
    "not valid JSON": lambda: '[\n{"county": "Birch"}',
    "is a shapefile": lambda: b"\0\0\x27\x0a" + bytes(96),
    "shapefile, which is not read": lambda: zipped("a.shp", "a.dbf", "a.prj"),
    "seems to have no header": lambda: TEXT.split("\n", 1)[1],
    "binary data": lambda: b"\x89PNG\0\0\0\x01" + bytes(range(1, 255)),
    "line 3: a quotation mark": lambda: TEXT.replace("Birch", '"Birch'),
    "line 2: has 7 cells": lambda: TEXT.replace("120000", "120,000"),
    "line 3, column 'population': 'many' is not": lambda: TEXT.replace("45000", "many"),
    "line 3, column 'population': '' is not a population": lambda: TEXT.replace("45000", ""),
    "differ in decimal mark": lambda: TEXT.replace("42.4", '"42,4"'),
    "line 3: not valid utf-8": lambda: TEXT.encode().replace(b"Birch", b"B\xe9rch"),
    "2 different columns are called": lambda: TEXT.replace("area", "population"),
    "which column is the `population`": lambda: TEXT.replace("population", "size"),
    "is not a latitude": lambda: TEXT.replace("42.4", "142.4"),
    "several sheets": lambda: workbook(Old=rows(), New=rows()),
    "archive holds 2 files": lambda: zipped("a.csv", "b.csv"),
    "cut short": lambda: workbook(Data=rows())[:500],
    "as Parquet": lambda: frame().to_parquet()[:500],
    "Did you mean 'Birch'": lambda: {"path": TEXT, "where": {"county": "Burch"}},
    "Did you mean 'area'": lambda: {"path": TEXT, "population": "aera"},
    "Paths in a scenario begin at its folder": lambda: "nowhere.csv",
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(refusal, cause):
    assert cause in refusal(counties=FAULTS[cause](), cases=CASES)


def test_a_row_that_is_cut_short_is_a_warning(load, warnings):
    assert "first on line 4" in warnings(load(counties=TEXT[:-5], cases=CASES))


def test_a_point_in_a_count_is_never_guessed(load, refusal):
    cases = "date;county;new_cases\n2020-03-13;Alder;1.234\n"
    assert "line 2, column 'new_cases': '1.234' could be 1234" in refusal(cases=cases)
    assert load(cases={"path": cases, "decimal": ","}).new_cases[0, 0] == 1234
    assert load(cases={"path": cases, "decimal": "."}).new_cases[0, 0] == 1.234


def test_decimal_points_elsewhere_do_not_make_fractions_of_people(refusal):
    assert "could be 45000" in refusal(counties=TEXT.replace("45000", "45.000"), cases=CASES)


def test_populations_in_thousands_need_their_unit(load, refusal):
    counties = TEXT.replace("120000", "120.5").replace("45000", "45.25")
    assert "population_unit" in refusal(counties=counties, cases=CASES)
    region = load(counties={"path": counties, "population_unit": 1000}, cases=CASES)
    assert region.population.tolist() == [45_250, 900_000, 120_500]


def test_a_merged_cell_labels_all_its_rows(load):
    book = openpyxl.Workbook()
    book.active.append(["county", "date", "new_cases"])
    book.active.append(["Alder", dt.date(2020, 3, 1), 4])
    book.active.append([None, dt.datetime(2020, 3, 2, 18), 6])
    book.active.merge_cells("A2:A3")
    book.save(stream := io.BytesIO())
    assert load(cases=stream.getvalue()).new_cases[:, 0].tolist() == [4, 6]


@pytest.mark.parametrize(
    "spelling",
    [
        "2020-03-14",
        "2020/3/14",
        "20200314",
        "2020-03-14T23:30:00-05:00",
        "14/03/2020 10:00",
        "3/14/20",
        "3/14/2020 1:00:00 PM",
        "14.03.2020",
        "14-Mar-20",
        "14MAR2020",
        "Saturday, March 14th, 2020",
        "14 de marzo de 2020",
        "14. März 2020",
        "2020年3月14日",
        "X3.14.20",
        "43904",
    ],
)
@pytest.mark.parametrize("layout", ["date;county;cases\n{};Alder;1\n", "county;{}\nAlder;1\n"])
def test_date_spellings(load, spelling, layout):
    assert load(cases=layout.format(spelling), counts="daily").start == dt.date(2020, 3, 14)


def dated(*dates):
    return "date,county,new_cases\n" + "".join(f"{date},Alder,1\n" for date in dates)


def test_day_and_month_are_never_guessed(load, refusal):
    cases = dated("03/04/2020", "04/04/2020")
    assert "could be 2020-04-03" in refusal(cases=cases)
    assert load(cases={"path": cases, "date_order": "dmy"}).first_date == dt.date(2020, 4, 3)
    assert load(cases={"path": cases, "date_order": "mdy"}).first_date == dt.date(2020, 3, 4)
    assert load(cases=dated("03/04/2020", "13/04/2020")).first_date == dt.date(2020, 4, 3)


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (("13/04/2020", "04/14/2020"), "line 3, column 'date': '04/14/2020' has its day and month"),
        (("20/03/13", "20/03/14"), '"ymd"'),
        (("2020-11-03", "2020-12-03", "13/03/2020"), "swapped by a spreadsheet"),
        (("2020-02-28", "2020-02-30"), "'2020-02-30' is not a date"),
        (("2020-02-28", ""), "'' is not a date"),
        (("2002-03-01", "2020-03-02"), "the limit is 4,000 days"),
    ],
)
def test_doubtful_dates_are_refused(refusal, dates, cause):
    assert cause in refusal(cases=dated(*dates))


def test_a_few_undated_rows_are_left_out_with_a_warning(load, warnings):
    region = load(cases=dated(*(f"2020-03-{day:02}" for day in range(1, 31)), "NA"))
    assert region.new_cases.sum() == 30
    assert "1 row with no date, first on line 32" in warnings(region)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Bełchatów", "Kołobrzeg", "Wałbrzych"]),
        ("cp1251", ["Воронежская область", "Московская область", "Тульская область"]),
        ("gb18030", ["武汉市", "襄阳市", "黄冈市"]),
        ("cp932", ["北海道", "東京都", "神奈川県"]),
    ],
)
def test_a_code_page_is_guessed_aloud_and_can_be_set(load, warnings, encoding, names):
    text = TEXT.replace("Doña Ana", names[0]).replace("Birch", names[1]).replace("Cedar", names[2])
    content = text.encode(encoding)
    assert "set `encoding`" in warnings(load(counties=content, cases=CASES))
    region = load(counties={"path": content, "encoding": encoding}, cases=CASES)
    assert list(region.counties) == names
    assert "encoding" not in warnings(region)


@pytest.mark.parametrize("encoding", ["utf-16", "cp932"])
def test_a_scenario_in_another_encoding(tmp_path, encoding):
    """In Shift-JIS the second byte of 表 and of 十 is a backslash."""
    (tmp_path / "a.toml").write_bytes('description = "十勝の表"\r\n'.encode(encoding))
    assert read_document(tmp_path / "a.toml").tables == {"description": "十勝の表"}


def test_errors_in_a_scenario_name_its_guessed_encoding(tmp_path):
    (tmp_path / "a.toml").write_bytes('[region]\ncounties = "表"\ncases = "x"\n'.encode("cp932"))
    with pytest.raises(InputError, match=r"not UTF-8.*save it as UTF-8"):
        load_region_only(tmp_path / "a.toml")


def test_an_oversized_file_is_refused_unread(refusal, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    assert "more than 500 MB" in refusal(cases="huge.csv")


def test_limits_apply_after_unpacking(refusal, monkeypatch):
    monkeypatch.setattr("harness.data.tables.files.MAX_FILE_BYTES", 1_000_000)
    assert "more than 1 MB" in refusal(cases=gzip.compress(b"a,b\n" * 300_000))


def test_too_many_cells(refusal, monkeypatch):
    monkeypatch.setattr("harness.data.tables.sheet.MAX_CELLS", 1000)
    assert "more than 1,000 cells" in refusal(cases="a,b\n" * 100_001)


def test_too_many_counties(refusal):
    counties = "county,population\n" + "".join(f"c{n},100\n" for n in range(6001))
    assert "the limit is 6,000" in refusal(counties=counties)
