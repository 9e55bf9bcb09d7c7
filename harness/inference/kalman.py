"""One day of the filter, compiled: read the reports, then step the model.

Under each hypothesis there is one Kalman filter for the region and a small one for each county.
The region's takes what the counties' surprises have in common, and each county's takes the rest.
Updates are linear in the counts, so cases that are filed late or in a heap still add up.
"""

import math
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled
from harness.model.step import advance, risk

# The region's unknowns: a factor on every county's h, alpha, and seven days of the week.
LEVEL, ALPHA, WEEKDAY, UNKNOWNS = 0, 1, 2, 9
REGION = np.dtype(
    [
        ("mean", float, UNKNOWNS),
        ("covariance", float, (UNKNOWNS, UNKNOWNS)),
        ("evidence", float),  # the log of how well the reports were predicted
        ("scatter", float),  # the log of 1 / dispersion
        ("heard", float),  # how much the reports have told of that
    ]
)
COUNTY = np.dtype(
    [
        ("h", float),
        ("s", float),
        ("excess", float),  # the log of its factor on alpha
        ("h_variance", float),  # of log h
        ("covariance", float),
        ("excess_variance", float),
        ("cases", float),  # recent reports, and what they would be if h were 1 today
        ("effort", float),
        ("expected", float),  # today's count
        ("noise", float),  # today's variance beyond Poisson's, as a share of the square
    ]
)
# Each day, what has been learned of the hypotheses and of the noise keeps this share of its weight.
_MEMORY = 0.97
_WEEKDAY_MEMORY = 0.99
_RECENT_MEMORY = 0.8
# The deviance above which a count is taken for a new outbreak.
_SURPRISE = 14.0
# No county is ever believed to have fewer hidden cases than this.
_FEWEST_PEOPLE = 0.01


@compiled
def read_day(
    doubt: Any, region: Any, counties: Any, counts: Floats, detection: Floats, weekday: int
) -> None:
    """Take in one day's counts. `detection` is each county's expected count per unit of h."""
    usual = max(1 + region.mean[WEEKDAY + weekday], 0.05)
    scatter, precision, ratio, typical = math.exp(region.scatter), 0.0, 0.0, 0.0
    for i in range(len(counts)):
        county = counties[i]
        county.cases = _RECENT_MEMORY * county.cases + counts[i]
        county.effort = _RECENT_MEMORY * county.effort + detection[i]
        county.expected = county.h * detection[i] * usual
        county.noise = scatter * (1 + doubt.batch / county.expected)
        weight = 1 / (1 / county.expected + county.noise + county.h_variance)
        precision, typical = precision + weight, typical + detection[i] / len(counts)
        ratio += weight * min(counts[i] / county.expected, 10 + 10 / county.expected)
    level, today = _read_region(doubt, region, weekday, usual, ratio / precision - 1, precision)
    pull, region.heard = 0.0, _MEMORY * region.heard
    for i in range(len(counts)):
        counties[i].h *= level
        log_chance, score = _read_county(doubt, counties[i], counts[i], today)
        # Many tiny counties must not outvote the few where most people live.
        region.evidence += min(1.0, detection[i] / typical) * log_chance
        pull, region.heard = pull + score, region.heard + score**2
    step = min(max(pull / (region.heard + 1), -1.0), 1.0)  # one of Newton's, on the likelihood
    region.scatter = min(max(region.scatter + step, -6.0), 3.0)


@compiled
def _read_region(
    doubt: Any, region: Any, weekday: int, usual: float, surprise: float, precision: float
) -> tuple[float, float]:
    """The factors by which the counties' common surprise moves h, and today's expected counts."""
    mean, covariance, day = region.mean, region.covariance, WEEKDAY + weekday
    cross = np.empty(UNKNOWNS)
    for k in range(UNKNOWNS):
        cross[k] = covariance[k, LEVEL] + covariance[k, day] / usual
    common = cross[LEVEL] + cross[day] / usual + (doubt.day / usual) ** 2
    # Huber's rule: a day far out of line counts as a noisier one.
    unusual = max(1.0, abs(surprise) / (2 * math.sqrt(common + 1 / precision)))
    variance = unusual * (common + 1 / precision)
    for k in range(UNKNOWNS):
        mean[k] += cross[k] / variance * surprise
        for j in range(UNKNOWNS):
            covariance[k, j] -= cross[k] * cross[j] / variance
    shared = surprise * (1 - 1 / (precision * variance))
    cost = 5 * math.log1p(shared**2 / (4 * common)) + math.log1p(common * precision)
    region.evidence = _MEMORY * region.evidence - cost / 2
    level, mean[LEVEL] = max(1 + mean[LEVEL], 0.2), 0.0
    mean[ALPHA] = min(max(mean[ALPHA], 0.01), 1.0)
    return level, max(1 + shared, 1e-3)


@compiled
def _read_county(doubt: Any, county: Any, count: float, today: float) -> tuple[float, float]:
    """Returns the count's log probability, and the slope of that along the scatter."""
    expected, prior = county.expected * today, county.h_variance
    error, noise = count / expected - 1, 1 / expected + county.noise

    size = 1 / (county.noise + prior)  # of the negative binomial that the count was to follow
    odds = math.log1p(expected / size)
    log_chance, slope = -size * odds, (expected - count) / (size + expected) - odds
    deviance = 2 * size * odds
    if count > 0:
        log_chance += math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
        log_chance += count * (math.log(expected / size) - odds)
        slope += _digamma(count + size) - _digamma(size)
        stretch = math.log((size + count) / (size + expected))
        deviance = 2 * (count * math.log(count / expected) - (size + count) * stretch)
    if error > 0 and deviance > _SURPRISE:
        prior += doubt.outbreak
    score = min(-slope * size**2 * county.noise, 4.0)

    gain = prior / (prior + noise)
    factor, slope = 1 + gain * error, county.covariance / prior
    county.h = min(county.h * factor, 0.5)
    county.excess = min(max(county.excess + slope * math.log(factor), -1.5), 1.5)
    # The variance follows the corrected mean, as a gamma's does after a Poisson count.
    kept = 1 - prior / (prior + 1 / (expected * factor) + county.noise)
    county.excess_variance -= slope * county.covariance * (1 - kept)
    county.h_variance, county.covariance = prior * kept, county.covariance * kept
    return log_chance + max(deviance - doubt.wild, 0.0) / 2, score


@compiled
def _digamma(x: float) -> float:
    """To within 0.02."""
    return math.log(x + 0.5 + 1 / (24 * (x + 0.75))) - 1 / x


@compiled
def step_day(
    doubt: Any,
    region: Any,
    counties: Any,
    population: Floats,
    own: Floats,
    mixed: Floats,
    lambda_max: float,
    stay: float,
    screening: Floats,
    vaccination: Floats,
) -> None:
    """Step the model and the uncertainty. `own` is the diagonal of K, and `mixed` is K h."""
    alpha, lambda_, memory = region.mean[ALPHA], doubt.mixing * lambda_max, doubt.county_memory
    people = cases = 0.0
    for i in range(len(own)):
        people += population[i]
        cases += population[i] * counties[i].h
    infected = total = 0.0
    for i in range(len(own)):
        county = counties[i]
        h, rate = county.h, min(alpha * math.exp(county.excess), 1.0)
        p = risk(rate, lambda_, h, own[i], mixed[i] - own[i] * h)
        p += doubt.background * (alpha * cases / people - p)
        kept, new, at_home = max(stay - screening[i], 0.0), p * county.s, 1 + lambda_ * own[i]
        after, s = advance(h, county.s, p, 0.0, kept, vaccination[i], 1.0)
        after = max(after, _FEWEST_PEOPLE / population[i])
        infected += population[i] * new
        total += population[i] * after

        # The derivatives of tomorrow's log h, by today's and by the excess.
        by_h, by_excess = min((kept + rate * at_home * county.s) * h / after, 1.0), new / after
        cross = by_h * county.covariance + by_excess * county.excess_variance
        variance = by_h * (by_h * county.h_variance + by_excess * county.covariance)
        chance = doubt.cluster * by_excess / (population[i] * after + 1)
        county.h_variance = min(variance + by_excess * cross + doubt.county_step**2 + chance, 4.0)
        county.covariance, county.effort = memory * cross, county.effort * math.exp(screening[i])
        county.excess_variance += (1 - memory**2) * (doubt.county_alpha**2 - county.excess_variance)
        county.h, county.s, county.excess = after, s, memory * county.excess

    _step_region(doubt, region, infected / total / alpha, 1 - stay)


@compiled
def _step_region(doubt: Any, region: Any, by_alpha: float, steady: float) -> None:
    """`by_alpha` is the derivative of tomorrow's level, and `steady` the alpha of no growth."""
    mean, covariance = region.mean, region.covariance
    for k in range(UNKNOWNS):
        covariance[LEVEL, k] += by_alpha * covariance[ALPHA, k]
    for k in range(UNKNOWNS):
        covariance[k, LEVEL] += by_alpha * covariance[k, ALPHA]
    memory = (1.0, doubt.alpha_memory, _WEEKDAY_MEMORY)
    for k in range(UNKNOWNS):
        mean[k] *= memory[min(k, WEEKDAY)]
        for j in range(UNKNOWNS):
            covariance[k, j] *= memory[min(k, WEEKDAY)] * memory[min(j, WEEKDAY)]
            if min(k, j) >= WEEKDAY:  # the seven always add up to zero
                covariance[k, j] += (1 - _WEEKDAY_MEMORY**2) * doubt.weekday**2 * ((k == j) - 1 / 7)
    mean[ALPHA] += (1 - doubt.alpha_memory) * steady
    covariance[LEVEL, LEVEL] += doubt.level_step**2
    covariance[ALPHA, ALPHA] += doubt.alpha_step**2


@compiled
def run_days(
    doubts: Any,
    regions: Any,
    counties: Any,
    coupling: Floats,
    lambda_max: float,
    population: Floats,
    beta: float,
    gamma: float,
    reports: Floats,
    screening: Floats,
    vaccination: Floats,
    first: int,
    last: int,
) -> None:
    """From the morning of row `first` to that of `last`, reading the reports that there are."""
    size, n = len(doubts), len(population)
    h, own, detection = np.empty((size, n)), np.empty(n), np.empty(n)
    for row in range(first, last):
        for i in range(n):
            own[i], detection[i] = coupling[i, i], population[i] * (beta + screening[row, i])
        for f in range(size):
            if row < len(reports):
                read_day(doubts[f], regions[f], counties[f], reports[row], detection, row % 7)
            for i in range(n):
                h[f, i] = counties[f, i].h
        mixed = np.dot(h, coupling.T)
        for f in range(size):
            step_day(
                doubts[f],
                regions[f],
                counties[f],
                population,
                own,
                mixed[f],
                lambda_max,
                1 - beta - gamma,
                screening[row],
                vaccination[row],
            )


@compiled
def lean_on_recent(doubts: Any, counties: Any, population: Floats) -> None:
    """Move each county's share of the hidden cases towards its plain share of recent reports.

    A trend can run away with an estimate, and the average of the two has fewer bad days.
    """
    for f in range(len(doubts)):
        row, plain = counties[f], doubts[f].plain
        cases = effort = before = after = 0.0
        for i in range(len(row)):
            cases, effort = cases + row[i].cases, effort + row[i].effort
        if plain == 0 or cases < 1e-6:
            continue
        for i in range(len(row)):
            before += population[i] * row[i].h
            row[i].h *= ((row[i].cases + 1) / (row[i].effort + effort / cases) / row[i].h) ** plain
            after += population[i] * row[i].h
        for i in range(len(row)):
            row[i].h = min(row[i].h * before / after, 0.5)
