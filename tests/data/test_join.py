import numpy as np
import pytest

TWO_STATES = """\
county,state,fips,population,lat,lon
Essex,Massachusetts,25009,700,42.6,-70.9
Essex,New York,36031,30,44.1,-73.7
Kings,New York,36047,2000,40.6,-73.9
"""


def cases(heading, *rows):
    return f"date,{heading},new_cases\n" + "".join(f"2020-03-13,{row}\n" for row in rows)


@pytest.mark.parametrize(
    "file",
    [
        cases("county", "cedar,3", "ALDER County,1", "Bírch,2"),
        cases("county", "3,3", "0001,1", "2.0,2"),
        cases("code", "3,3", '"=""01""",1', "2,2"),
        cases("gmina,powiat", "Cedar,Alder,3", "Alder,Alder,1", "Birch,Alder,2"),
        cases("code,county", "77,Cedar,3", "78,Alder,1", "79,Birch,2"),
        cases("code,county", "3,Zeder,3", "1,Erle,1", ",Birch,2"),
    ],
)
def test_rows_join_by_name_or_code(load, file):
    assert load(cases=file).new_cases.tolist() == [[1, 2, 3]]


def test_a_name_and_its_state_do_not_run_together(refusal):
    counties = "county,population\nCass County IA,500\n"
    assert "none of its places" in refusal(counties=counties, cases=cases("county", "Cassia,1"))


def test_na_is_a_place(load):
    counties = "name,code,population,lat,lon\nNapoli,NA,300,40.8,14.2\nRoma,RM,400,41.9,12.5\n"
    for heading in ("sigla", "code"):
        region = load(counties=counties, cases=cases(heading, "RM,2", "NA,7"))
        assert region.new_cases.tolist() == [[7, 2]]


@pytest.mark.parametrize(
    "file",
    [
        cases("county,state", "Essex,New York,2", "Essex,Massachusetts,1", "Essex,Vermont,9"),
        cases("county", '"Essex County, New York",2', '"Essex, Massachusetts",1'),
        cases("county,state,fips", "Essex,NY,36031,2", "Essex,MA,25009,1", "Kings,CA,06031,0"),
    ],
)
def test_names_that_repeat_across_states(load, file):
    region = load(counties=TWO_STATES, cases=file)
    assert region.counties == ("Essex, Massachusetts", "Essex, New York", "Kings, New York")
    assert region.new_cases.tolist() == [[1, 2, 0]]


def test_a_namesake_with_another_code_is_not_joined(load, warnings):
    region = load(cases=cases("county,code", "Alder,1,1", "Birch,2,2", "Cedar,3,3", "Cedar,93,50"))
    assert region.new_cases.tolist() == [[1, 2, 3]]
    assert "89.3% of all cases" in warnings(region)


def test_a_namesake_in_a_state_that_is_mostly_elsewhere_is_a_warning(load, warnings):
    rows = ("Alder,X,1", "Birch,X,1", "Cedar,Y,1", "Elm,Y,1", "Fir,Y,1")
    assert "namesakes" in warnings(load(cases=cases("county,state", *rows)))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"counties": TWO_STATES, "cases": cases("county", "Essex,1")}, "could be any of"),
        ({"cases": cases("county,state", "Alder,X,1", "Alder,Y,2")}, "states, 'X' and 'Y'"),
        ({"cases": cases("county,code", "Alder,2,1")}, "gives to 'Birch'"),
        ({"cases": cases("county", "Alder,1", "Burch,2")}, 'rename = { "Burch" = "Birch" }'),
        ({"cases": cases("county", "Elm,1")}, "none of its places ('Elm')"),
        ({"merge": {"West": ["Birch", "Ceder"]}}, "Did you mean 'Cedar'"),
        ({"merge": {"Alder": ["Birch", "Cedar"]}}, "county of its own name"),
        ({"merge": {"X": ["Alder", "Birch"], "Y": ["Birch"]}}, "in another group"),
        ({"rename": {"Alder": "Elm"}}, "'Elm' is not a county"),
        ({"counties": "county,population\nAlder,5\nAlder,6\n"}, "'Alder' is also on line 2"),
        ({"drop": "*"}, "no county is left"),
    ],
)
def test_a_doubtful_join_is_refused(refusal, keys, cause):
    assert cause in refusal(**keys)


def test_the_message_finds_the_column_to_join_by(refusal):
    counties = "county,iso,population\nAlder,AL,5\nBirch,BI,6\n"
    assert 'code = "iso"' in refusal(counties=counties, cases=cases("county", "AL,1", "BI,1"))


UNMATCHED = cases("county", "Alder,10", "Birch,20", "Cedar,45", "Unknown,25", "Total,100")


def test_unmatched_rows_are_reported_with_their_share(load, warnings):
    region = load(cases=UNMATCHED)
    assert region.new_cases.sum() == 75
    assert "25.0% of all cases: Unknown (25)" in warnings(region)


def test_unmatched_rows_can_be_dropped_or_mapped(load, notes, warnings):
    for keys in ({"drop": "unk*"}, {"cases": {"path": UNMATCHED, "unmatched": "drop"}}):
        region = load(**{"cases": UNMATCHED} | keys)
        assert "25.0% of all cases" in notes(region)
        assert not warnings(region)
    assert load(cases=UNMATCHED, rename={"Unknown": "Birch"}).new_cases.tolist() == [[10, 45, 45]]


def test_an_edit_that_does_nothing_is_a_warning(load, warnings):
    assert "'Unknwon', which no file has" in warnings(load(drop="Unknwon"))


def test_a_dropped_county_leaves_every_table(load):
    region = load(drop="Birch")
    assert region.counties == ("Alder", "Cedar")
    assert region.new_cases[-1].tolist() == [1200, 2]


def test_merged_counties(load):
    region = load(
        merge={"West": ["Birch", "Cedar"]},
        cases=cases("county", "Alder,1", "West,8"),
        distances="from,to,miles\nAlder,Birch,10\nAlder,Cedar,70\nBirch,Cedar,5\n",
        flows="from,to,count\nBirch,Cedar,30\nCedar,Alder,10\nAlder,Alder,1\nAlder,Birch,1\n",
    )
    assert region.counties == ("Alder", "West")
    assert region.population.tolist() == [120_000, 54_000]
    assert region.new_cases.tolist() == [[1, 8]]
    assert region.coordinates[1] == pytest.approx(
        np.array([5, 1]) @ [[42.4, -71.25], [42.75, -72]] / 6
    )
    assert region.roads == pytest.approx(np.array([[0, 20], [20, 0]]))
    assert region.flows.tolist() == [[0, 0.5], [0.25, 0]]


def test_a_county_that_changes_its_name_is_not_counted_twice(load):
    file = "date,county,cases\n2020-03-01,Old,10\n2020-03-02,Old,12\n2020-03-03,Alder,15\n"
    region = load(cases=file, counts="cumulative", rename={"Old": "Alder"})
    assert region.new_cases[:, 0].tolist() == [2, 3]


def test_population_by_sex_is_added_when_asked(load):
    counties = "county,sex,population\nAlder,F,5000\nAlder,M,5000\n"
    region = load(counties={"path": counties, "sum_over": "sex"})
    assert region.population.tolist() == [10_000]
