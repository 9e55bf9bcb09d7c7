"""Dates and codes in several columns, and places that are the sum of others."""

import numpy as np
import pandas as pd
import pytest

CENSUS = """\
STATE,COUNTY,CTYNAME,population,lat,lon
{state},{0},Alder,120000,42.1,-71.5
{state},{1},Birch,45000,42.4,-71.25
"""


@pytest.mark.parametrize("code", [None, ["state", "county"]])
@pytest.mark.parametrize("parts", [("09", "001", "011"), ("9", "1", "11"), ("9.0", "1.0", "11.0")])
def test_a_split_code_survives_a_spreadsheet(load, parts, code):
    region = load(
        counties={"path": CENSUS.format(*parts[1:], state=parts[0]), "code": code},
        cases="date,fips,new_cases\n2020-03-13,09011,2\n2020-03-13,09001,1\n",
        flows={
            "path": "hs,hc,ws,wc,flow\n09,001,009,011,1\n09,001,009,001,2\n09,001,301,NA,1\n",
            "origin": ["hs", "hc"],
            "destination": ["ws", "wc"],
        },
    )
    assert region.counties == ("Alder", "Birch")
    assert region.new_cases.tolist() == [[1, 2]]
    assert region.flows[0, 1] == 0.25


def test_a_case_file_with_the_two_halves(load):
    cases = "date,state,county,new_cases\n2020-03-13,9,11,2\n2020-03-13,9,1,1\n2020-03-13,8,1,5\n"
    region = load(counties=CENSUS.format("001", "011", state="09"), cases=cases)
    assert region.new_cases.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("headings", "cells", "date"),
    [
        ("year,month,day", "2020,3,4", None),
        ("Day,Month,Year", "04,03,2020", None),
        ("month,day,year", "March,4,2020", None),
        ("year,month,day", "2020.0,3.0,4.0", ["day", "month", "year"]),
        ("年,月,日", "2020,3,4", ["年", "月", "日"]),
    ],
)
def test_a_date_in_parts(load, headings, cells, date):
    for layout in ("{},county,new_cases\n{},Alder,7\n", "{},Alder\n{},7\n"):
        region = load(cases={"path": layout.format(headings, cells), "date": date}, counts="daily")
        assert (str(region.start), region.new_cases.tolist()) == ("2020-03-04", [[7, 0, 0]])


def test_a_state_with_one_county_keeps_it(load):
    counties = "fips,state,county,population\n11000,Alder,Alder,700\n11001,Alder,Alder,700\n"
    region = load(counties=counties, cases="date,fips,new_cases\n2020-03-13,11001,2\n")
    assert (region.population.tolist(), region.new_cases.tolist()) == ([700], [[2]])


def country(counties):
    rng = np.random.default_rng(3)
    names = [f"Place {number:03}" for number in range(counties)]
    people = rng.integers(2, 40, counties) * 10_000
    points = {"lat": rng.uniform(40, 44, counties), "lon": rng.uniform(0, 4, counties)}
    dates = pd.date_range("2020-03-01", periods=30, name="date")
    cases = pd.DataFrame(rng.poisson(people / 10_000, (30, counties)), dates, names)
    return pd.DataFrame({"population": people} | points, pd.Index(names, name="county")), cases


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_city_is_found_by_its_figures_alone(load, warnings, cumulative):
    counties, cases = country(150)
    cases = cases.cumsum() if cumulative else cases
    keys = {"counts": "cumulative" if cumulative else "daily"}
    assert not warnings(load(counties=counties, cases=cases, **keys))
    districts = np.hypot(counties["lat"] - 42, counties["lon"] - 2).nsmallest(5).index.sort_values()
    counties.loc["Zed"] = counties.loc[districts, "population"].sum(), 42, 2
    cases["Zed"] = cases[districts].sum(axis=1)
    said = warnings(load(counties=counties, cases=cases, **keys))
    assert f"Zed has the people and the cases of {', '.join(districts)} together" in said


def test_figures_in_proportion_are_not_a_sum(load, warnings):
    counties = "county,population,lat,lon\nA,3000,40,1\nB,2000,41,1\nC,1000,42,1\n"
    rows = "".join(f"2020-03-0{n},{30 * n},{20 * n},{10 * n}\n" for n in range(1, 5))
    assert not warnings(load(counties=counties, cases="date,A,B,C\n" + rows, counts="daily"))


def test_a_files_own_total_is_a_check(load, warnings):
    counties, cases = country(4)
    keys = {"counties": counties, "counts": "daily"}
    total = cases.sum(axis=1)
    assert not warnings(load(cases=cases.assign(Total=total, Tests=9 * total), **keys))
    assert "well short" in warnings(load(cases=cases.assign(Total=2 * total), **keys))
    lost = cases.assign(Unknown=3 * total, Everyone=4 * total)
    assert "1 place with 75.0% of all cases: Unknown" in warnings(load(cases=lost, **keys))


def test_the_county_tables_own_total_is_a_check(load, warnings):
    counties = "county,population,lat,lon\nAlder,9000,40,1\nBirch,5000,41,1\nCedar,4000,42,1\n"
    assert "the total on line 5 is 9,000" in warnings(load(counties=counties + "Total,9000,,\n"))
    assert not warnings(load(counties=counties + "Total,18000,,\n"))


def test_a_last_row_of_totals_does_not_hide_the_parts(load):
    region = load(
        counties=CENSUS.format(1, 11, state=9) + "9,0,The State,165000,42,-71\nTotal,1012,,1,,\n",
        cases="year,month,day,fips,new_cases\n"
        + "".join(f"2020,3,{day},9011,2\n" for day in range(10, 30))
        + "2020,NA,3,9011,2\nTotal,60,390,,42\n",
    )
    assert (region.counties, region.new_cases.sum()) == (("Alder", "Birch"), 40)
