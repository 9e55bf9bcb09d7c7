"""Which figures a run gets, and what their captions say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.region import Region
from harness.experiment.folder.details import Detail
from harness.model.network import network_of
from harness.model.settings import OBJECTIVES
from harness.model.world import World
from harness.report.figures.exhibit import Drawing, Exhibit, Panel
from harness.report.figures.palette import Look, looks
from harness.report.figures.regret import MOST_ROWS, regret_by_axes, regret_by_cell
from harness.report.run_folder import BAND, Contents
from harness.report.sentences.cautions import MOST_MISFIT
from harness.report.wording import count, heading, noun, percent, plural, short

MOST_POLICIES = 12
_MOST_COUNTIES = 20
_MOST_PANELS = 3


def telling_cell(contents: Contents) -> int:
    """The cell in which the usable policies lie furthest apart, or else the best gains most.

    Cells with results missing come last, and so do real epidemics that the model cannot follow.
    """
    summary = contents.summary
    by_cell = summary.assign(done=summary["runs"] > 0).groupby("cell")
    usable = ~summary["privileged"] & ~summary["policy"].isin(_idle(contents))
    shares = summary["averted_share"].where(usable).groupby(summary["cell"])
    merits = pd.DataFrame(
        {
            "done": by_cell["done"].sum(),
            "followed": ~(pd.Series(contents.misfits, shares.max().index, float) > MOST_MISFIT),
            "spread": (shares.max() - shares.min()).round(9),
            "gain": by_cell["averted_share"].max(),
        }
    )
    return int(merits.sort_values(list(merits), ascending=False).index[0])


def _shown(contents: Contents) -> dict[str, Look]:
    """The best policies that have results, in the scenario's order."""
    best = set(contents.overall.query("runs > 0")["policy"][:MOST_POLICIES])
    return {k: look for k, look in looks(contents.manifest.policies).items() if k in best}


def _idle(contents: Contents) -> set[str]:
    return {entry.label for entry in contents.manifest.policies if entry.builtin == "none"}


def _light(contents: Contents, cell: int) -> Region:
    """Without the matrices, which no figure needs and a painter would have to be sent."""
    return replace(contents.region(cell), roads=None, flows=None)


def cell_exhibits(contents: Contents, cell: int) -> Iterator[Exhibit]:
    shown, region, found = _shown(contents), _light(contents, cell), contents.details.cell(cell)
    details = {look: found[label] for label, look in shown.items() if label in found}
    objective = contents.manifest.objective
    varied = contents.manifest.replicates > 1 and not contents.runs.certain[cell].all()
    many = len(region.counties) > _MOST_COUNTIES
    if contents.runs.observed[cell]:
        yield Exhibit(
            "observed",
            "Simulated and real cases",
            "Dots are the real reports, and the line is the model's diagnoses with no tests or "
            "doses. Allocation days are shaded. Over them, the counties' totals are off by "
            f"{contents.misfits[cell]:.1%}.",
            _observed(contents.world(cell)),
        )
    if details:
        means = {look: detail.county_means() for look, detail in details.items()}
        yield Exhibit(
            "curves",
            "The epidemic over time",
            "Lines are means, and bands hold the middle 90% of replicates. " * varied
            + "More screening also finds more cases, so confirmed cases alone can mislead.",
            _curves(details, objective),
        )
        yield Exhibit(
            "counties",
            "Outcomes by county",
            ("Means over replicates" if varied else "Totals")
            + f", for the {_MOST_COUNTIES} counties with the most {noun(objective)}" * many
            + ".",
            Drawing("epidemic.counties", means, region, objective, _MOST_COUNTIES),
        )
    ranked = [k for k in contents.overall["policy"] if k in shown and k not in _idle(contents)]
    family = {entry.label: entry.family for entry in contents.manifest.policies}
    best_variant = {family[label]: label for label in reversed(ranked)}
    ranked.sort(key=lambda label: best_variant[family[label]] != label)
    maps = {shown[k]: found[k].maps for k in ranked if k in found and found[k].maps is not None}
    if maps := dict(list(maps.items())[:_MOST_PANELS]):
        yield Exhibit(
            "allocation",
            "Who is served on which day",
            ("The first replicate of the leading policies" if varied else "The leading policies")
            + f", for the {_MOST_COUNTIES} counties that get most" * many
            + ".",
            Drawing("epidemic.allocation", maps, region, _MOST_COUNTIES),
        )
        yield Exhibit(
            "rates",
            "Allocated rate against infection rate",
            "A point is a county on a day when it was served"
            + ", in the first replicate" * varied
            + ".",
            Drawing("epidemic.rates", maps, region),
        )
    if region.boundaries is not None:
        yield _maps(contents, cell, found)
    yield _network(contents, cell)


def _observed(world: World) -> Drawing:
    assert world.observed is not None
    days = range(-world.history_days, world.rows - world.history_days)
    return Drawing(
        "observed.real_and_simulated",
        world.observed.reports,
        world.observed.diagnoses,
        world.region.counties,
        {day: world.date(day) for day in days},
        world.days,
    )


def _curves(details: dict[Look, Detail], objective: str) -> Drawing:
    titles = {"hidden": "Hidden cases", "confirmed": "Confirmed cases, cumulative"}
    if objective != "hidden_days":
        titles[objective] = short(heading(objective)) + ", cumulative" * (objective in OBJECTIVES)

    def line(detail: Detail, name: str) -> Floats:
        values = detail.by_day[:, detail.series.index(name)]
        if name in ("confirmed", *OBJECTIVES):
            values = values.cumsum(axis=1)
        return np.vstack([values.mean(axis=0), np.quantile(values, BAND, axis=0)])

    lines = [{look: line(detail, name) for look, detail in details.items()} for name in titles]
    return Drawing("epidemic.curves", list(titles.values()), lines)


def _maps(contents: Contents, cell: int, found: dict[str, Detail]) -> Exhibit:
    region, entries = _light(contents, cell), contents.manifest.policies
    week = region.known(region.start)[-7:]
    cases = 100_000 * week.mean(axis=0) / region.population
    panels = [Panel("Daily cases per 100,000", cases, count)]
    caption = f"Reported cases over the {plural(len(week), 'day')} to {region.start}."
    ranked = contents.overall.sort_values("privileged", kind="stable")["policy"]
    if best := next((k for k in ranked if k in found and k not in _idle(contents)), None):
        means = found[best].county_means()
        settings = contents.settings(cell)
        supply = "Tests" if settings.intervention.kind == "screening" else "Doses"
        served = 1000 * means["served"] / region.population / settings.model.days
        panels.append(Panel(f"{supply} a day per 1,000", served, count))
        caption += f" {supply} are those of {best}."
        idle = next((e.label for e in entries if e.builtin == "none" and e.label in found), None)
        if idle:
            objective = contents.manifest.objective
            without = found[idle].county_means()[objective]
            gain = 1 - means[objective] / np.where(without > 0, without, np.nan)
            panels.append(Panel(f"{heading(objective)} averted", gain, percent))
            caption += f" Its gain is the share of each county's own {noun(objective)} averted."
        else:
            caption += " To see who gains, list the policy none too."
    return Exhibit("maps", "Maps", caption, Drawing("maps.county_maps", region, panels))


def _network(contents: Contents, cell: int) -> Exhibit:
    region, stored = contents.region(cell), contents.manifest.cells[cell]
    title = "The commute network"
    if region.coordinates is None:
        return Exhibit("network", title, "Not drawn: the counties have no coordinates.", None)
    coupling = network_of(region, stored.settings.get("model", {}).get("network")).coupling
    caption = "A dot's area shows its population. Lines are each county's strongest links."
    draw = Drawing("network.network", _light(contents, cell), coupling, stored.columns["lambda"])
    return Exhibit("network", title, caption, draw)


def grid_exhibits(contents: Contents) -> Iterator[Exhibit]:
    shown, summary, entries = _shown(contents), contents.summary, contents.manifest.policies
    objective = contents.manifest.objective
    active = {label: look for label, look in shown.items() if label not in _idle(contents)}
    usable = [entry.label for entry in entries if entry.label in active and not entry.privileged]
    regret = summary.pivot(index="cell", columns="policy", values="regret")[usable]
    if len(usable) > 1 and regret.notna().any(axis=None):
        few = len(regret) <= MOST_ROWS
        yield Exhibit(
            "regret",
            "Regret over the grid",
            f"Extra {noun(objective)} against the best usable policy in the same cell."
            + " Where cells share a square, it has their mean." * (not few),
            (regret_by_cell if few else regret_by_axes)(regret, contents.cells, shown),
        )
    title = "Distance to the bound"
    if shown and (bounded := summary[summary["bound"] > 0]).size:
        caption = "A point is a cell. No screening policy, however well informed, can pass zero."
        above = (bounded["hidden_days"] / bounded["bound"] - 1).set_axis(bounded["policy"]).dropna()
        points = {look: above[above.index == label].to_numpy() for label, look in shown.items()}
        yield Exhibit("bound", title, caption, Drawing("grid.distance_to_bound", points))
    elif objective == "hidden_days":
        caption = "Not drawn: the bound is proven only for screening in a deterministic world."
        yield Exhibit("bound", title, caption, None)
    if active:
        families: dict[str, list[Look]] = {}
        for entry in entries:
            if entry.label in active:
                families.setdefault(entry.family, []).append(active[entry.label])
        table = contents.overall.set_index("policy")[["gini", "averted_share"]]
        points = {look: table.loc[label].to_numpy(float) for label, look in active.items()}
        yield Exhibit(
            "fairness",
            "The fairness trade-off",
            "Means over cells. Higher is more effective, and further left is more even. A list "
            "for a planner's option fairness traces its curve.",
            Drawing("grid.fairness", points, list(families.values()), objective),
        )
