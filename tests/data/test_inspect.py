import pytest
from typer.testing import CliRunner

import harness
from harness.cli.app import app

SCENARIO = '[region]\ncounties = "counties.csv"\ncases = "cases.csv"\n'
NORMAL_FORM = """\
county,population,date,new_cases
Alder,120000,2020-03-13,5
Alder,120000,2020-03-14,1200
Birch,45000,2020-03-13,1
Birch,45000,2020-03-14,3
Cedar,9000,2020-03-13,0
Cedar,9000,2020-03-14,2
"""


@pytest.fixture
def scenario(load, tmp_path):
    load()
    (path := tmp_path / "scenario.toml").write_text(SCENARIO)
    return path


def shcr_inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result


def test_csv_is_the_normal_form_and_warnings_stay_out_of_it(scenario):
    result = shcr_inspect(scenario, "--csv", "--set", 'region.drop="Elm"')
    assert result.stdout == NORMAL_FORM
    assert "'Elm', which no file has" in result.stderr


def test_the_normal_form_reads_back(scenario):
    scenario.with_name("both.csv").write_text(NORMAL_FORM)
    files = {"counties": "both.csv", "cases": "both.csv", "coordinates": "counties.csv"}
    options = [f'--set=region.{key}="{path}"' for key, path in files.items()]
    assert shcr_inspect(scenario, "--csv", *options).stdout == NORMAL_FORM


def test_the_summary_is_shown_even_when_lambda_is_too_large(scenario):
    shown = shcr_inspect(scenario, "--set", "model.lambda=1e9").stdout
    assert f"lambda_max: {harness.inspect(scenario).lambda_max:.4g}" in shown
    assert "174,000 people" in shown
    assert "counts were taken to be daily" in shown


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_resaved_scenario_gives_the_same_region(scenario, encoding):
    text = SCENARIO + 'merge = { "Côte" = ["Birch", "Cedar"] }\n'
    scenario.write_text(text, encoding=encoding, newline="\r\n")
    counties = harness.inspect(scenario).counties
    assert counties[["county", "population", "cases", "nearest"]].to_numpy().tolist() == [
        ["Alder", 120_000, 1205, "Côte"],
        ["Côte", 54_000, 6, "Alder"],
    ]
