"""Our figure for each checkable claim of the paper: `python -m benchmarks.claims`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import harness
from benchmarks.common import PAPER_CELLS, data_folder, show

METHOD = "frank_wolfe_informed"
POLICIES = ["none", "population", "infection_rate", "infection_share", METHOD]
DEFAULTS = {"massachusetts": (0.3, 100, 100_000), "hubei": (0.3, 50, 200_000)}
# A county counts as chosen on a day when it gets this share of the budget. Frank-Wolfe's
# averaging leaves every county a trace.
CHOSEN = (0.001, 0.05)


def claims_of(region: str, folder: Path) -> None:
    results = harness.run(f"paper-{region}", policies=POLICIES, out=folder / region)
    keys = ["alpha", "lambda", "budget"]
    confirmed = results.summary.pivot(index=keys, columns="policy", values="confirmed")[POLICIES]
    confirmed = confirmed.loc[[cell[1:] for cell in PAPER_CELLS if cell[0] == region]]
    shares = confirmed.div(confirmed["none"], axis=0)
    print(f"## {region}\n\nConfirmed cases, as a share of those with no screening\n")
    show({"Cell": str(cell), **row.map("{:.1%}".format)} for cell, row in shares.iterrows())

    cell = int(results.summary.set_index(keys).sort_index().loc[DEFAULTS[region], "cell"].iloc[0])
    network = harness.build_model(f"paper-{region}", cell=cell).world.network
    counties = results.counties.query("cell == @cell")
    by_county = counties.pivot(index="county", columns="policy", values="confirmed")
    degrees = pd.Series(1 - network.weights(DEFAULTS[region][1]).diagonal(), by_county.index)
    print(f"Degrees: {degrees.nlargest(3).round(3).to_dict()}; lambda_max {network.lambda_max:.1f}")
    for rival in POLICIES[:-1]:
        worse = by_county.index[by_county[METHOD] > by_county[rival]]
        print(f"Counties with more cases than under {rival}: {list(worse)}")

    daily = harness.replay(results.folder, policy=METHOD, cell=cell).daily
    served = daily.pivot(index="day", columns="county", values="served") / DEFAULTS[region][2]
    for least in CHOSEN:
        chosen = served >= least
        print(f"Days with {least:.1%} of the budget: {chosen.sum().nlargest(5).to_dict()}")
        print(f"Counties with that on a day: median {chosen.sum(axis=1).median():g}")
    print(f"Share of all tests: {served.mean().nlargest(4).round(3).to_dict()}")
    for name, days in (("first", served[:5]), ("last", served[-5:])):
        print(f"Share in the {name} five days: {days.mean().nlargest(3).round(2).to_dict()}")
    for _, row in results.summary.query("policy == 'none'").drop_duplicates("alpha").iterrows():
        new = results.daily.query("policy == 'none' and cell == @row.cell")["confirmed"].to_numpy()
        print(f"alpha {row['alpha']}: daily cases change {new[-1] / new[0]:.2f}-fold unscreened")
    print()


def estimates() -> None:
    fit = harness.fit("paper-massachusetts", settings={"region.start": "2020-03-16"})
    print("## Estimates\n")
    show(fit.estimates.round(3).to_dict("records"))
    week = fit.curves.query("forecast").groupby("county")[["published", "reported"]].sum()
    ratios = (week["published"] / week["reported"]).sort_values()
    print(f"Next week's forecast over the reports: {np.round(ratios, 2).to_dict()}")


if __name__ == "__main__":
    data_folder()
    with tempfile.TemporaryDirectory() as scratch:
        for name in DEFAULTS:
            claims_of(name, Path(scratch))
    estimates()
