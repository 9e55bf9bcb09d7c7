import numpy as np
import pandas as pd
import pytest

BARE = "county,code,population\nAlder,01,120000\nBirch,02,45000\nCedar,03,9000\n"
MILES = [[0, 30, 65], [30, 0, 55], [65, 55, 0]]
MATRIX = ",Cedar,Alder,Birch\nBirch,55,30,0\nCedar,0,65,55\nAlder,65,0,30\n"


@pytest.mark.parametrize(
    "distances",
    [
        MATRIX,
        MATRIX[1:],
        ",Alder,Birch,Cedar\nAlder,,30,65\nBirch,,,55\nCedar,,,\n",
        "to,1,2,3\n1,0\n2,30,0\n3,65,55,0\n",
        "from,to,distance\nAlder,Birch,30\nCedar,Alder,65\nBirch,Cedar,55\n",
        {"path": "a,b,c\n1,2,30\n3,1,65\n2,3,55\n", "origin": "a", "destination": "b"},
        {"path": ",1,2,3\n1,0,30,65\n2,9,0,55\n3,9,9,0\n", "mirror": "upper"},
        pd.DataFrame(MILES, [1, 2, 3], [1, 2, 3]),
        pd.DataFrame(MILES, *[pd.Index(["Alder", "Birch", "Cedar"])] * 2),
    ],
)
def test_distances_join_by_label(load, distances):
    assert load(counties=BARE, distances=distances).roads.tolist() == MILES


def test_directions_and_missing_roads_are_kept(load, warnings):
    region = load(distances=",1,2,3\n1,0,30,-1\n2,35,0,55\n3,,-1,0\n")
    assert region.roads.tolist() == [[0, 30, np.inf], [35, 0, 55], [np.inf, np.inf, 0]]
    assert "no road leads out of Cedar" in warnings(region)


@pytest.mark.parametrize(("unit", "miles"), [("km", 18.641), ("m", 0.018641), (1.5, 20)])
def test_units(load, unit, miles):
    assert load(distances=MATRIX, distance_unit=unit).roads[0, 1] == pytest.approx(miles, rel=1e-4)


def test_a_unit_in_the_heading_is_used(load, refusal):
    edges = "from,to,distance_km\n1,2,16.09344\n2,3,50\n"
    assert load(distances=edges).roads[0, 1] == pytest.approx(10)
    assert "says km" in refusal(distances=edges, distance_unit="mi")


def test_roads_are_checked_against_coordinates(load, warnings):
    assert not warnings(load(distances=MATRIX))
    assert "Alder to Cedar: 6.0 miles" in warnings(load(distances=MATRIX.replace("65", "6")))
    assert "Check `distance_unit`" in warnings(load(distances=MATRIX, distance_unit=0.6))


def test_zero_distances_need_a_floor(load, refusal):
    same_point = "county,lat,lon\nAlder,42,-71\nBirch,43,-71\nCedar,43,-71\n"
    for keys in ({"distances": MATRIX.replace("55", "0")}, {"coordinates": same_point}):
        message = refusal(**keys)
        assert "Birch and Cedar are 0 miles apart" in message
        assert "min_distance" in message
        assert load(**keys, min_distance=4).distances()[1, 2] == 4


def test_coordinates_from_their_own_file(load):
    coordinates = "lng,lat,code\n-3,30,3\n-1,10,1\n-2,20,2\n-1,10,1\n0,0,9\n"
    region = load(counties=BARE, coordinates=coordinates)
    assert region.coordinates.tolist() == [[10, -1], [20, -2], [30, -3]]


def test_incomplete_coordinates_are_set_aside_where_there_are_roads(load, warnings):
    region = load(coordinates="code,lat,lon\n1,42,-71\n", distances=MATRIX)
    assert region.coordinates is None
    assert "no coordinates for 2 counties" in warnings(region)


def test_one_county_needs_no_geography(load):
    assert load(counties="county,population\nAlder,120000\n").counties == ("Alder",)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "no other geography"),
        ({"distances": "0 1.5 2\n1.5 0 3\n2 3 0\n"}, "never joined by position"),
        (
            {"distances": ",Alder,Birch\nAlder,0,1\nBirch,1,0\n"},
            "no distances for 1 county (Cedar)",
        ),
        ({"distances": MATRIX.replace("Cedar,0,65,55\n", "")}, "no row for Cedar"),
        ({"distances": MATRIX + "Alder,1,0,1\n"}, "more than one row for 'Alder'"),
        ({"distances": MATRIX.replace("30", "-30")}, "line 2, column 'Alder': -30 is negative"),
        ({"distances": "from,to,miles\n1,2,5\n01,02,6\n"}, "is also on line 2"),
        ({"flows": "from,to,count\n1,2,-5\n"}, "is negative"),
        ({"flows": "from,to,count\nAlder,Birch,5\nAlder,Ceder,5\n"}, '"Ceder" = "Cedar"'),
        ({"coordinates": "code,lat,lon\n1,42,-71\n2,0,0\n3,43,-71\n"}, "1 county (Birch)"),
        ({"coordinates": "code,lat,lon\n1,42,-71\n1,45,-71\n"}, "with other coordinates"),
    ],
)
def test_refusals(refusal, keys, cause):
    assert cause in refusal(counties=BARE, **keys)


@pytest.mark.parametrize(
    "flows",
    [
        "origin,destination,count\n1,1,60\n1,2,20\n1,99,20\n2,2,5\n2,3,5\n3,3,8\n99,1,500\n",
        ",1,2,3,99,Total\n1,60,20,,20,100\n2,0,5,5,0,10\n3,0,0,8,0,8\n99,500,0,0,0,500\n"
        "Total,560,25,13,20,618\n",
    ],
)
def test_flows_are_shares_of_all_who_live_in_a_county(load, notes, flows):
    region = load(counties=BARE, flows=flows)
    assert region.flows.tolist() == [[0, 0.2, 0], [0, 0, 0.5], [0, 0, 0]]
    assert "16.9% outside the region" in notes(region)


def test_flows_without_people_who_stay_are_a_warning(load, warnings):
    region = load(flows="from,to,count\n1,2,30\n1,3,10\n2,1,5\n3,1,5\n")
    assert region.flows[0].tolist() == [0, 0.75, 0.25]
    assert "nobody works in their own county" in warnings(region)


def test_an_end_of_an_edge_can_be_a_name_and_a_state(load):
    region = load(
        counties="county,state,population\nLake,X,500\nLake,Y,600\n",
        cases="date,county,state,new_cases\n2020-03-01,Lake,X,1\n",
        flows={
            "path": "a,sa,b,sb,count\nLake,X,Lake,X,3\nLake,X,Lake,Y,1\nLake,Y,Lake,Y,2\n",
            "origin": ["a", "sa"],
            "destination": ["b", "sb"],
        },
    )
    assert region.flows.tolist() == [[0, 0.25], [0, 0]]
