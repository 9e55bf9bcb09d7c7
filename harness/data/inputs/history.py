"""From reports with gaps and corrections to running totals that never fall."""

import re

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.data.inputs.layouts import Reports
from harness.data.tables.names import counted, words
from harness.data.tables.table import Table

_DAILY_WORDS = re.compile(r"\b(new|daily|nuovi|nuevos|novos|nouveaux|neue?|nieuwe?)|nuovi")
_CUMULATIVE_WORDS = re.compile(r"\b(cum|kum|ac+um)")
_CODES_FOR_MISSING = (-999, -9999, -99999)


def is_cumulative(table: Table, reports: Reports, heading: str, stated: str | None) -> bool:
    """As the scenario states; else as the figures and their heading show, if they do."""
    steps = np.diff(carried_forward(reports.values), axis=0)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    shown = None
    if falls >= 3 and falls >= 0.25 * (rises + falls):
        shown = "daily"
    elif rises >= 20 and len(steps) >= 7 and falls <= 0.08 * (rises + falls):
        shown = "cumulative"
    evidence = f"from one report to the next they rise {rises:,} times and fall {falls:,} times"
    named = kind_in_heading(heading)
    kind = stated or named or shown
    if kind is None or (not stated and (named, shown) == ("cumulative", "daily")):
        raise table.error(
            f"cannot tell whether the counts are running totals or new cases: {evidence}. "
            'Set counts = "cumulative" or counts = "daily" under [region].'
        )
    if shown not in (None, kind):
        table.note(
            f"counts were read as {kind} but look {shown}: {evidence}. Check `counts`.",
            warning=True,
        )
    elif not stated:
        reason = f"the column is called {heading!r}" if named else evidence
        table.note(f"counts were taken to be {kind}: {reason}.")
    return kind == "cumulative"


def running_totals(table: Table, reports: Reports, counties: int, cumulative: bool) -> Floats:
    """(days, counties) totals as reported, with gaps filled. They may still fall."""
    values = reports.values
    is_code = values < 0 if cumulative else np.isin(values, _CODES_FOR_MISSING)
    if is_code.any():
        table.note(
            f"{counted(is_code.sum(), 'count')} such as {values[is_code][0]:g} taken as missing.",
            warning=True,
        )
        values = np.where(is_code, np.nan, values)
    _note_gaps(table, values, cumulative, "day" if reports.period == 1 else "week")
    if len(fractions := values[values * 2 % 1 > 0]):  # suppressed counts can give halves
        table.note(
            f"{counted(len(fractions), 'count')} with a fraction, such as {fractions[0]:g}. "
            "Check that these are cases and not rates, and check `decimal`.",
            warning=True,
        )
    if cumulative:
        totals = np.nan_to_num(carried_forward(values))
        _hand_over(totals, values, reports.county)
    else:
        totals = np.nancumsum(values, axis=0)
    return by_county(totals, reports.county, counties)


def by_county(values: Floats, county: np.ndarray, counties: int) -> Floats:
    sums = np.zeros((counties, len(values)))
    np.add.at(sums, county, values.T)
    return np.ascontiguousarray(sums.T)


def without_falls(totals: Floats, start: int) -> Floats:
    """Totals that never fall and that equal the reported ones on the row `start`.

    Up to `start`, a correction is taken off the days before it. After `start` it is taken off
    the days that follow, so that nothing reported later changes what was known by then.
    """
    past = totals[: start + 1].clip(0)
    before, middle, after = past[:-2], past[1:-1], past[2:]
    is_slip = (middle < before / 2) & (after >= before)  # one day's figure lost or mistyped
    middle[is_slip] = before[is_slip]
    past = np.minimum.accumulate(past[::-1], axis=0)[::-1]
    return np.maximum.accumulate(np.vstack([past, totals[start + 1 :]]), axis=0)


def by_day(amounts: Floats, period: int) -> Floats:
    """Each period's row spread evenly over its days."""
    return np.repeat(amounts / period, period, axis=0)


def kind_in_heading(heading: str) -> str | None:
    if _CUMULATIVE_WORDS.search(words(heading)):
        return "cumulative"
    return "daily" if _DAILY_WORDS.search(words(heading)) else None


def carried_forward(values: Floats) -> Floats:
    return pd.DataFrame(values).ffill().to_numpy()


def _note_gaps(table: Table, values: Floats, cumulative: bool, unit: str) -> None:
    reported = ~np.isnan(values)
    begun = np.logical_or.accumulate(reported, axis=0)
    if late := np.count_nonzero(~begun[0] & begun[-1]):
        table.note(f"{late:,} series began after the first date, and had no cases until then.")
    if gaps := np.count_nonzero(begun & ~reported):
        rule = "the total before was carried forward" if cumulative else "taken as no new cases"
        table.note(f"{counted(gaps, 'missing report')} (one county on one {unit}): {rule}.")
    silent = np.count_nonzero(~reported.any(axis=1))
    if unit == "day" and silent > len(values) / 4:
        table.note(
            f"{silent:,} of {len(values):,} days have no report at all, so one day's cases stand "
            'for several days. If the counts are for weeks, set `weeks` to "starting" or "ending" '
            "for this file. Otherwise set smooth = true to spread them over a week.",
            warning=True,
        )


def _hand_over(totals: Floats, values: Floats, county: np.ndarray) -> None:
    """A part of a county that stops reporting as another begins is included in that one."""
    reported = ~np.isnan(values)
    first, end = reported.argmax(axis=0), len(values) - reported[::-1].argmax(axis=0)
    for series in np.flatnonzero(end < len(values)):
        successors = first[(county == county[series]) & (first == end[series])]
        if len(successors):
            totals[end[series] :, series] = 0
