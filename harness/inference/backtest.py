"""Forecasts of the next week, made week after week from what was known at the time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.arrays import Floats
from harness.inference.fitting import filter_forecast, fit_estimator
from harness.inference.history import History
from harness.inference.losses import LOSSES
from harness.inference.tracker import first_filter

WEEK = 7
BASELINE = "same as last week"


def weekly_forecasts(history: History, rows: int) -> Iterator[tuple[int, dict[str, Floats]]]:
    """For each origin, the number of days known, and each method's total per county for the week
    after. The paper's estimators use the last `rows` days; the filter uses all of them.
    """
    with_cases = np.flatnonzero(history.reports.any(axis=1))
    bank = None
    begin = (with_cases[0] if len(with_cases) else 0) + max(rows, WEEK)
    for known in range(int(begin), len(history.reports) - WEEK + 1, WEEK):
        past = _as_known(history, known)
        if not past.reports[known - rows : -1].any():
            continue
        forecasts = {
            name: fit_estimator(name, past, known - rows, rows, interval=False).expected[rows:]
            for name in LOSSES
        }
        bank = bank or first_filter(past)
        assert bank is not None
        bank.catch_up(past)
        forecasts["filter"] = filter_forecast(bank, past, known + WEEK - 1)
        forecasts[BASELINE] = past.reports[-WEEK:]
        yield known, {name: days.sum(axis=0) for name, days in forecasts.items()}


def _as_known(history: History, known: int) -> History:
    """Later reports are cut, and next week's tests and doses are taken to repeat this week's."""

    def repeated(rates: Floats) -> Floats:
        return np.concatenate([rates[:known], rates[known - WEEK : known]])

    return replace(
        history.until(known),
        screening=repeated(history.screening),
        vaccination=repeated(history.vaccination),
    )
