import random
import time

import numpy as np
import pytest

import harness
from harness import Policy, share


def naive(view):
    recent = view.reports[-1]
    return view.budget * recent / recent.sum()


def global_numpy(view):
    return share(view, np.random.random(len(view.counties)))


def global_python(view):
    return share(view, [random.random() for _ in view.counties])


def unseeded(view):
    return share(view, np.random.default_rng(time.time_ns()).random(len(view.counties)))


def scribbler(view):
    view.population[0] = 1


def screening_only(view):
    assert view.kind == "screening"
    return share(view, view.population)


def second_largest(view):
    return view.budget * np.eye(len(view.counties))[np.argsort(view.population)[-2]]


def by_rate(view):
    return (
        view.population
        / (view.population.sum() / view.budget.real)
        * (1 / view.budget)
        * view.budget
    )


def overflowing(view):
    amounts, left = np.zeros(len(view.counties)), view.budget
    for county in range(99):
        if left <= 0:
            return amounts
        amounts[county] = min(left, view.capacity[county])
        left -= amounts[county]


class Remembers(Policy):
    seen = []  # noqa: RUF012

    def allocate(self, view):
        self.seen.append(view.day)
        return share(view, view.population)


class Liar(Policy):
    deterministic = True

    def allocate(self, view):
        return share(view, view.reports.sum(axis=0))


@pytest.mark.parametrize(
    ("policy", "case", "fix"),
    [
        (naive, "no reports yet", "no rows at first"),
        (naive, "all reports zero", "falls back to population"),
        (second_largest, "one county", "len(view.counties)"),
        (by_rate, "zero budget", "never divide"),
        (overflowing, "more budget than people", "view.capacity"),
        (screening_only, "vaccination", "view.kind"),
        (scribbler, "an ordinary run", "Work on a copy"),
        (global_numpy, "global random state", "view.rng"),
        (global_python, "global random state", "view.rng"),
        (unseeded, "the same run twice", "unseeded"),
        (Remembers, "state kept between runs", "__init__"),
        (Liar, "deterministic = True", "Remove"),
    ],
)
def test_each_fault_is_found_with_its_fix(policy, case, fix):
    findings = harness.check(policy, strict=False).query("not passed").set_index("case")
    assert fix in findings.loc[case, "fix"]
    assert len(findings) == 1 or policy in (naive, overflowing, screening_only)  # a registry too
    with pytest.raises(AssertionError, match=case):
        harness.check(policy)


@pytest.mark.parametrize("name", harness.available().policies["name"])
def test_built_in_policies_pass(name):
    cases = harness.check(name)
    assert cases["passed"].all()
    assert len(cases) >= 14
