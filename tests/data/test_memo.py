"""The regions of one scenario share their reading, and nothing is kept after it."""

from harness.data import assemble
from harness.data.tables import reader
from harness.scenario.cell import region_digest
from harness.scenario.load import load_region_only, load_scenario

COUNTIES = "county,state,population\nAlder,North,9000\nBirch,South,8000\n"
CASES = """\
county,state,2020-03-01,2020-03-02,2020-03-03,2020-03-04
Alder,North,1,9,7,12
Birch,South,2,4,8,16
"""
STARTS = ["2020-03-02", "2020-03-04"]


def scenario(folder, cases=CASES):
    (folder / "counties.csv").write_text(COUNTIES)
    (folder / "cases.csv").write_text(cases)
    return {
        "region": {
            "counties": {"path": str(folder / "counties.csv")},
            "cases": str(folder / "cases.csv"),
            "counts": "cumulative",
            "start": STARTS,
        },
        "model": {"alpha": 0.3, "lambda": 0},
        "intervention": {"budget": 10},
        "experiment": {"policies": ["none"]},
        "case": [
            {"name": state, "region": {"counties": {"where": {"state": state}}}}
            for state in ("North", "South")
        ],
    }


def test_each_file_is_parsed_once_and_each_join_made_once(tmp_path, monkeypatch):
    calls = []
    for module, name in ((reader, "read_file"), (assemble, "read_cases")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    assert len(load_scenario(scenario(tmp_path)).regions) == 4
    assert sorted(calls) == ["read_cases", "read_cases", "read_file", "read_file"]


def test_a_shared_reading_gives_what_a_lone_one_does(tmp_path):
    tables = scenario(tmp_path)
    regions = load_scenario(tables).regions
    for start in STARTS:
        alone = load_region_only(tables, {"region.start": start})
        assert regions[region_digest(alone)].notes == alone.notes


def test_an_edit_is_seen_by_the_next_load(tmp_path):
    assert load_scenario(scenario(tmp_path)).region.new_cases[0, 0] == 8
    edited = scenario(tmp_path, CASES.replace("1,9", "1,5"))
    assert load_scenario(edited).region.new_cases[0, 0] == 4
