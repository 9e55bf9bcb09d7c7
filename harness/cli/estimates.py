"""`shcr fit` and `shcr plan`: the commands that work on real cases."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.common import (
    POLICY_HELP,
    GivenOption,
    OutOption,
    ScenarioArgument,
    SetOption,
    name_or_table,
    print_table,
    say,
    settings_from,
)

if TYPE_CHECKING:
    import pandas as pd

    from harness.commands.fit import Fit

_MOST_COUNTIES = 25


def fit(
    scenario: ScenarioArgument,
    days: Annotated[int, typer.Option(metavar="N", help="Days to fit after the start.")] = 7,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Also score weekly forecasts through the history.")
    ] = False,
    json_: Annotated[bool, typer.Option("--json", help="Print the estimates as JSON.")] = False,
    given: GivenOption = None,
    out: OutOption = None,
    set_: SetOption = None,
) -> None:
    """Estimate alpha and lambda from the cases, by each estimator."""
    from harness.commands.fit import fit as fit_cases

    out = out or _new_folder(scenario, "fit")
    result = fit_cases(
        scenario,
        days=days,
        backtest=backtest,
        given=name_or_table(given),
        settings=settings_from(set_),
        out=out,
    )
    if json_:
        table = result.estimates
        if result.backtest is not None:
            table = table.merge(result.backtest, on="estimator")
        text = table.set_index("estimator").to_json(orient="index", double_precision=15)
        print(json.dumps(json.loads(text), indent=2))
    else:
        _print_fit(result)
    say(f"\nFit and forecast by county: {out / 'fit.png'}", stderr=True)


def plan(
    scenario: ScenarioArgument,
    policy: Annotated[str, typer.Option(metavar="P", help=POLICY_HELP)] = "adaptive",
    given: GivenOption = None,
    out: OutOption = None,
    set_: SetOption = None,
) -> None:
    """Write whole numbers of tests or doses per county for the days after the start."""
    from harness.commands.plan import plan as make_plan
    from harness.report.wording import count, with_interval

    out = out or _new_folder(scenario, "plan")
    result = make_plan(
        scenario,
        policy=name_or_table(policy),
        given=name_or_table(given),
        settings=settings_from(set_),
        out=out,
    )
    dates = result.allocation["date"]
    say(f"Plan by {result.policy} for {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}\n", "bold")
    _print_estimates(result.estimates)
    table = result.counties.assign(first=result.allocation["amount"][: len(result.counties)])
    shown = table.sort_values(["first", "total"], ascending=False)[:_MOST_COUNTIES]
    rows = shown[["county", "population", "hidden", "first", "total"]].itertuples(index=False)
    say()
    print_table(
        ["County", "Population", "Hidden cases", "First day", "All days"],
        ([county, *map(count, numbers)] for county, *numbers in rows),
    )
    if len(table) > len(shown):
        say(f"... and {len(table) - len(shown):,} more counties.")
    say(
        "\nExpected gain over sharing by population, in hidden-days: "
        f"{with_interval(result.gain, result.gain_low, result.gain_high)}.\n"
        "It is simulated in the fitted model, and its 95% interval covers only the uncertainty "
        "of the estimates. Plan again as new reports arrive."
    )
    say(f"\nPlan: {out / 'allocation.csv'}", stderr=True)


def _new_folder(scenario: str, command: str) -> Path:
    from harness.experiment.folder.claim import default_folders

    return next(f for f in default_folders(f"{Path(scenario).stem}-{command}") if not f.exists())


def _print_estimates(estimates: "pd.DataFrame") -> None:
    rows = (
        [
            row["estimator"],
            "{alpha:.3f} ({alpha_low:.3f} to {alpha_high:.3f})".format_map(row),
            "{lambda:.4g} ({lambda_low:.3g} to {lambda_high:.3g})".format_map(row),
            f"{row['mixing']:.2f}",
        ]
        for row in estimates.to_dict("records")
    )
    print_table(["Estimator", "alpha (95% interval)", "lambda (95% interval)", "mixing"], rows)
    for note, names in estimates[estimates["note"] != ""].groupby("note")["estimator"]:
        say(f"Note on {', '.join(names)}: {note}.")


def _print_fit(result: "Fit") -> None:
    dates = result.curves.loc[~result.curves["forecast"], "date"]
    say(f"Fit to {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}\n", "bold")
    _print_estimates(result.estimates)
    if result.backtest is not None:
        say("\nForecasts of each county's cases in the next 7 days\n", "bold")
        rows = (
            [
                r.estimator,
                f"{r.mean_error:,.1f}",
                f"{r.relative_error:.2f}",
                f"{r.weeks_better} of {r.weeks}",
            ]
            for r in result.backtest.itertuples()
        )
        print_table(["Method", "Mean error", "Against last week's", "Weeks better"], rows)
