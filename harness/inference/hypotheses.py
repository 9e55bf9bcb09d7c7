"""The ways in which the world may differ from the model. The filter weighs them by the reports."""

from typing import NamedTuple


class Hypothesis(NamedTuple):
    """All but `prior`, `together` and `gravity` are standard deviations."""

    prior: float
    alpha_drift: float = 0.002
    """Per day, as is `mixing_drift`."""
    mixing_drift: float = 0.005
    together: float = 0.0
    """The correlation of the two drifts: a lockdown lowers both."""
    growth: float = 0.01
    """Of one county's daily change in log h."""
    county_alpha: float = 0.02
    """Of the log of a county's factor on alpha."""
    county_drift: float = 0.0
    """Of that log's daily change. A factor that drifts also fades, so its spread stays the same."""
    county_reporting: float = 0.03
    """Of the log of the share of its cases that a county reports."""
    day_reporting: float = 0.05
    """Of the log of a day's reporting level, shared by all counties."""
    gravity: bool = False
    """Whether people travel to counties in proportion to their size, as well as their nearness."""


HYPOTHESES = (
    Hypothesis(0.5),
    Hypothesis(0.2, alpha_drift=0.02, mixing_drift=0.07, together=0.9, day_reporting=0.15),
    Hypothesis(0.08, alpha_drift=0.008, county_alpha=0.2, growth=0.03, day_reporting=0.15),
    Hypothesis(0.08, alpha_drift=0.008, county_reporting=0.3, day_reporting=0.3),
    Hypothesis(0.14, gravity=True),
    # Real case files tend to look like this one: everything is a little off, and keeps changing.
    Hypothesis(
        0.03,
        alpha_drift=0.02,
        mixing_drift=0.03,
        growth=0.12,
        county_alpha=0.1,
        county_drift=0.02,
        county_reporting=0.4,
        day_reporting=0.25,
    ),
)
