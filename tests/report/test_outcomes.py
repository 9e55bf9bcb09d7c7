"""Harm and a subclass's outcomes, from the scenario to every table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import compute, small
from worlds import real_scenario

import harness
from harness.experiment.simulation import simulate_entry
from harness.scenario.load import load_scenario

EXAMPLE = Path(__file__).parents[2] / "examples" / "hospital"
HOSPITAL = f"{EXAMPLE / 'hospital.py'}:Hospital"
SHORT = {"model.days": 8, "model.history_days": 4, "model.after_days": 2}


def subclass(names, **attributes):
    return type("Mine", (harness.County,), {"outcomes": names, **attributes})


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    settings = SHORT | {"model.county.latent_days": [1, 4], "model.county.beds_per_1000": 0.01}
    return harness.stress(
        EXAMPLE,
        samples=8,
        replicates=1,
        policies=["none", "population", "infection_rate"],
        settings=settings,
        out=tmp_path_factory.mktemp("outcomes") / "stress",
        jobs=1,
        report=False,
    )


def test_outcomes_reach_every_table_and_comparisons_follow_the_objective(search):
    results = search.search
    assert sorted(results.summary["county.latent_days"].unique()) == [1, 2, 3, 4]
    deaths = results.results.pivot(index="cell", columns="policy", values="deaths")
    summary = results.summary.query("policy == 'population'").set_index("cell")
    np.testing.assert_allclose(summary["averted"], deaths["none"] - deaths["population"])
    np.testing.assert_allclose(summary["regret"], deaths["population"] / deaths.min(axis=1) - 1)
    shares = (1 - deaths.div(deaths["none"], axis=0)).mean().sort_values(ascending=False)
    assert list(results.overall["policy"]) == list(shares.index)
    np.testing.assert_allclose(results.overall["averted_share"], shares)
    assert summary["bound"].isna().all()
    by_county = results.counties.groupby(["cell", "policy"])["deaths"].sum().unstack()
    at_the_end = results.daily.groupby(["cell", "policy"])["deaths"].last().unstack()
    np.testing.assert_allclose(by_county, deaths, rtol=1e-6)
    np.testing.assert_allclose(at_the_end, deaths, rtol=1e-6)
    assert "of deaths on average" in repr(results)
    assert "Days without bed" in repr(results)
    first = search.samples.query("not fresh")["first"]
    np.testing.assert_allclose(first, 1 - deaths[search.compared[0]] / deaths["none"])


def test_a_replay_and_the_worst_case_keep_the_options(search):
    again = harness.replay(search.search.folder, policy="population", cell=1)
    assert again.matches
    assert list(again.totals["metric"][-3:]) == ["deaths", "bed_days", "days_without_bed"]
    assert "deaths" in again.daily
    worst = load_scenario(search.folder / "worst_case.toml")
    sample = search.samples.iloc[search.samples["gap"].argmax()]
    expected = {"latent_days": sample["county.latent_days"], "beds_per_1000": 0.01}
    assert worst.cells[0].county_options == expected
    assert worst.experiment.objective == "deaths"


def test_the_hospital_example_keeps_its_people_and_beds_save_lives():
    def at_the_end(**options):
        settings = SHORT | {"model.county": {"use": HOSPITAL, **options}}
        model = harness.build_model(EXAMPLE, settings=settings)
        model.run_model()
        for c in model.counties:
            people = c.susceptible + c.latent + c.hidden + c.confirmed + c.removed
            assert people == pytest.approx(c.population)
        return pd.DataFrame(map(vars, model.counties))[["deaths", "days_without_bed"]].sum()

    no_beds, plenty = at_the_end(beds_per_1000=0), at_the_end(beds_per_1000=1000)
    assert no_beds["deaths"] == pytest.approx(5 * plenty["deaths"])
    assert plenty["days_without_bed"] == 0 < no_beds["days_without_bed"]
    assert at_the_end(beds_per_1000=0, latent_days=6)["deaths"] < no_beds["deaths"]


def test_harm_can_reverse_the_ranking_and_has_no_bound(here):
    scenario = real_scenario(
        model={"epidemic": "equations", "history_days": 0, "harm_column": "old", "mixing": 0.05},
        experiment={"policies": ["population", "greedy"], "replicates": 1},
    )
    scenario["region"]["counties"]["old"] = 1.0
    usual = compute("usual", scenario)
    assert usual.overall["policy"][0] == "greedy"
    assert usual.summary["bound"].notna().all()
    neglected = usual.counties.query("policy == 'greedy'")["served"].to_numpy()
    scenario["region"]["counties"]["old"] = old = np.where(neglected == 0, 0.1, 0.0)
    blind = compute("blind", scenario)
    weighed = blind.counties["infections"] * np.tile(old, 2)
    np.testing.assert_allclose(blind.counties["harm"], weighed, rtol=1e-6)
    assert blind.overall["policy"][0] == "greedy"
    aimed = compute("aimed", scenario, settings={"experiment.objective": "harm"})
    assert list(aimed.overall["policy"]) == list(aimed.overall.sort_values("harm")["policy"])
    assert aimed.overall["policy"][0] == "population"
    assert aimed.summary["bound"].isna().all()


def test_an_outcome_that_only_some_cells_have_is_empty_in_the_rest(here):
    scenario = real_scenario(experiment={"policies": ["population"], "replicates": 1})
    scenario["region"]["counties"]["old"] = 0.5
    scenario["case"] = [{"name": "plain"}, {"name": "old", "model": {"harm_column": "old"}}]
    assert "harm" not in compute("out", scenario | {"case": scenario["case"][:1]}).results
    results = compute("out", scenario)
    table = results.results
    np.testing.assert_allclose(table["harm"], [np.nan, table["infections"][1] / 2])
    assert list(results.daily.groupby("cell")["harm"].count()) == [0, 10]
    assert harness.replay("out", policy="population", cell=0).matches


@pytest.mark.parametrize(
    ("county", "objective", "message"),
    [
        (subclass("deaths"), "hidden_days", "with its comma"),
        (subclass(("confirmed",)), "hidden_days", "already have a column"),
        (subclass(("budget",), budget=0), "hidden_days", "already have a column"),
        (subclass(("a", "a"), a=0), "hidden_days", "only once"),
        (subclass(("=1+1",)), "hidden_days", "not the name of a public attribute"),
        (subclass(("remove_d",)), "hidden_days", "no such attribute.*removed"),
        (subclass(("name",)), "hidden_days", "must be one number"),
        (HOSPITAL, "death", "Did you mean.*deaths"),
        (subclass(()), "deaths", "it lists none"),
        ({"use": HOSPITAL, "latent": 2}, "deaths", "no option 'latent'.*latent_days"),
        ({"use": HOSPITAL, "index": 2}, "deaths", "no option 'index'"),
        ({"use": HOSPITAL, "latent_days": "2"}, "deaths", "should be a valid number"),
        ({"use": HOSPITAL, "latent_days": [2, 0]}, "deaths", "must be at least 1"),
        ({"latent_days": 2}, "deaths", "needs a key `use`"),
    ],
)
def test_mistakes_are_refused_before_the_run(county, objective, message):
    scenario = small(model={"county": county}, experiment={"objective": objective})
    with pytest.raises(harness.InputError, match=message):
        load_scenario(scenario)


def test_an_option_can_be_set_on_a_subclass_named_alone_and_can_be_a_list():
    class Aged(harness.County):
        def __init__(self, *given, ages=(0, 65)):
            super().__init__(*given)
            self.ages = ages

    scenario = small(model={"county": Aged})
    model = harness.build_model(scenario, settings={"model.county.ages": [[0, 18]]})
    assert model.counties[0].ages == [0, 18]
    with pytest.raises(harness.InputError, match="Put it inside another"):
        load_scenario(scenario, {"model.county.ages": [0, 18]})


def test_an_outcome_that_stops_being_a_number_fails_its_run():
    county = subclass(("cost",), cost=property(lambda c: np.nan if c.model.day > 3 else 0))
    loaded = load_scenario(small(model={"county": county}))
    with pytest.raises(ValueError, match=r"day 3: .* cost = nan"):
        simulate_entry(loaded.world(loaded.cells[0]), loaded.policies[0], 1, 0)
