"""Arrays by day and county, as long tables."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd


def by_day_and_county(
    first_date: dt.date, counties: Sequence[str], columns: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """`day`, `date`, `county` and `columns`, each of which is (days, counties), in order of day."""
    day, county = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "day": day,
            "date": pd.Timestamp(first_date) + pd.to_timedelta(day, unit="D"),
            "county": pd.Index(counties).take(county),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
