"""Checking what a policy returns."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from harness.arrays import Floats
from harness.errors import did_you_mean
from harness.policy.contract import View

# Rounding may take a sum this far over the budget, as a share of it.
_TOLERANCE = 1e-6
_FLOAT = np.dtype(np.float64)


class AllocationError(ValueError):
    """A policy's answer breaks the contract."""


def checked_amounts(answer: Any, view: View) -> Floats:
    """The answer as one amount per county, within the stock. It is not yet trimmed to capacity."""
    if type(answer) is not np.ndarray or answer.dtype != _FLOAT:
        answer = _as_array(answer, view)
    if answer.shape != view.population.shape:
        raise AllocationError(
            f"day {view.day}: allocate returned shape {answer.shape}. "
            f"Return one number for each of the {len(view.counties)} counties."
        )
    amounts = answer.tolist()
    total = sum(amounts)
    if not (total <= view.stock * (1 + _TOLERANCE) and min(amounts) >= 0):
        _refuse(amounts, view)
    return answer if total <= view.stock else answer * (view.stock / total)


def _refuse(amounts: list[float], view: View) -> NoReturn:
    for county, amount in zip(view.counties, amounts, strict=True):
        if not np.isfinite(amount):
            raise AllocationError(
                f"day {view.day}: the amount for {county} is {amount}, which is not finite. "
                "Look for a division by zero, as when no reports have arrived or all are zero."
            )
        if amount < 0:
            raise AllocationError(
                f"day {view.day}: the amount for {county} is negative ({amount:g}). Clip it at 0."
            )
    limit = "budget" if view.deliveries is None else "stock"
    raise AllocationError(
        f"day {view.day}: the amounts add up to {sum(amounts):,.10g}, over the {limit} of "
        f"{view.stock:,.10g}. Scale them by view.{limit} / their sum."
    )


def _as_array(answer: Any, view: View) -> Floats:
    if answer is None:
        raise AllocationError(f"day {view.day}: allocate returned None. Return the amounts.")
    labelled = hasattr(answer, "keys") and any(isinstance(key, str) for key in dict(answer))
    if labelled or isinstance(answer, Mapping):
        by_name = dict(answer)
        for name in by_name.keys() - set(view.counties):
            raise AllocationError(
                f"day {view.day}: there is no county {name!r}. "
                + did_you_mean(str(name), view.counties)
            )
        answer = [by_name.get(county, 0.0) for county in view.counties]
    elif hasattr(answer, "sort_index") and answer.ndim == 1:  # pandas keeps a county's position
        if sorted(answer.index) != list(range(len(answer))):
            raise AllocationError(
                f"day {view.day}: the Series is indexed by neither county name nor position. "
                "Index it by view.counties."
            )
        answer = answer.sort_index()
    try:
        return np.asarray(answer, dtype=np.float64)
    except (TypeError, ValueError):
        raise AllocationError(
            f"day {view.day}: allocate returned a {type(answer).__name__} that is not numbers. "
            "Return one number per county."
        ) from None
