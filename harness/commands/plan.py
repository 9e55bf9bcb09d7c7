"""A plan for the days after `start`, from real case files."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.arrays import read_only
from harness.commands.fit import estimates_table
from harness.commands.frames import by_day_and_county
from harness.commands.output import check_free
from harness.commands.records import Records, read_records
from harness.commands.run import warn_about
from harness.errors import InputError
from harness.experiment.rehearsal import Rehearsal
from harness.inference.fitting import filter_estimate
from harness.inference.tracker import first_filter
from harness.model.settings import ModelSettings, Settings
from harness.model.world import World, build_world, change_factors
from harness.plugins.loading import Entry, load_policies
from harness.policy.views import opening_view
from harness.report.export import write_csv
from harness.scenario.document import Source
from harness.scenario.load import about, experiment_settings

log = logging.getLogger(__name__)

_TABLES = ("allocation", "estimates", "counties")
_SINGLE = ("model.days", "intervention.budget", "intervention.max_rate")
_SINGLE_IN_CHANGES = ("day", "until", "ramp_days", "budget_factor")
_FEW_DAYS = 7


@dataclass(frozen=True, eq=False)
class Plan:
    policy: str
    allocation: pd.DataFrame
    """`date`, `county` and a whole `amount`."""
    estimates: pd.DataFrame
    """The filter's alpha and lambda, as `fit` gives them."""
    counties: pd.DataFrame
    """A row per county: `population`, the estimated `hidden` cases, and the plan's `total`."""
    hidden_days: float
    gain: float
    """The share of hidden-days expected to be saved against sharing by population."""
    gain_low: float
    gain_high: float


def plan(
    scenario: Source,
    *,
    policy: Any = "adaptive",
    given: Any = None,
    settings: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
) -> Plan:
    """Plan `model.days` days from the cases up to `start`. No later case is used.

    `given` is a file or DataFrame of the tests or doses already given. With `out`, the tables
    are written there.
    """
    folder = check_free(out, [f"{name}.csv" for name in _TABLES])
    single = [*_SINGLE, *(f"change.*.{key}" for key in _SINGLE_IN_CHANGES)]
    records = read_records(scenario, settings, also=single)
    region, entry = records.region, _entry(policy, records)
    warn_about(region)
    if records.settings.intervention.effect < 1:
        log.warning("A plan does not use sensitivity or efficacy: it estimates the effect itself.")
    with about(records.document.origin):
        frame = _frame(records)
    history = records.history(region.start, given)
    if (bank := first_filter(history)) is None:
        raise InputError(f"no case is reported up to {region.start}. Set a later region.start.")
    if (days := len(history.reports) - bank.row) < _FEW_DAYS:
        log.warning(f"Reports with cases cover only {days} of the days: the estimates are rough.")
    bank.catch_up(history)
    rehearsal, seed = Rehearsal(frame, history, bank), experiment_settings(records.document).seed
    try:
        entry.build().validate(opening_view(frame))
        ours = rehearsal.play(entry.build(), seed)
    except Exception as error:
        raise InputError(
            f"the policy {entry.label} failed: {type(error).__name__}: {error}"
        ) from error
    even = rehearsal.play(load_policies(["population"], Path.cwd())[0].build(), seed)

    gain = float(1 - ours.hidden.sum() / even.hidden.sum())
    low, high = rehearsal.gain_interval(ours.served, even.served)
    counties = {
        "county": region.counties,
        "population": region.population,
        "hidden": rehearsal.belief.hidden,
        "total": ours.served.sum(axis=0).astype(np.int64),
    }
    amounts = {"amount": ours.served.astype(np.int64)}
    allocation = by_day_and_county(frame.date(1), region.counties, amounts)
    result = Plan(
        policy=entry.label,
        allocation=allocation.drop(columns="day"),
        estimates=estimates_table({"filter": filter_estimate(bank, history)}, history),
        counties=pd.DataFrame(counties),
        hidden_days=float(ours.hidden.sum()),
        gain=gain,
        gain_low=min(low, gain),
        gain_high=max(high, gain),
    )
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _TABLES:
            write_csv(folder / f"{name}.csv", [getattr(result, name)])
    return result


def _entry(policy: Any, records: Records) -> Entry:
    """A name in the scenario's list is taken as it is there, with its options."""
    folder = Path.cwd()
    for item in experiment_settings(records.document).policies if isinstance(policy, str) else ():
        table = item if isinstance(item, Mapping) else {"use": item}
        if table.get("label", str(table.get("use")).rpartition(":")[2]) == policy:
            policy, folder = item, records.document.folder
            break
    entry, *others = load_policies([policy], folder)
    if others:
        raise InputError(f"a plan takes one value of {entry.axes[0]}, not a list.")
    if entry.privileged:
        raise InputError(
            f"{entry.label} is privileged: it needs the true epidemic, which nobody has. "
            "Choose a policy that works from reports, such as adaptive."
        )
    return entry


def _frame(records: Records) -> World:
    """A world with the scenario's supply, and none of its assumptions about the epidemic."""
    model, region = records.settings.model, records.region
    keys = {"beta": model.diagnosis_rate, "gamma": model.recovery_rate, "network": model.network}
    settings = Settings(
        model=ModelSettings.model_validate(keys | {"days": model.days}),
        intervention=records.settings.intervention,
    )
    frame = build_world(replace(region, new_cases=0 * region.new_cases), settings)
    factors = change_factors(records.settings, "budget_factor")[model.history_days :]
    return replace(frame, budgets=read_only(frame.budgets * factors))
