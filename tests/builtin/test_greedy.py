import numpy as np
import pytest
from worlds import world

import harness
from harness.experiment.simulation import simulate
from shcr_policies.greedy import Greedy
from shcr_policies.greedy_central import GreedyCentral
from shcr_policies.population import Population

NOISY = {"noise": "negative_binomial", "delay": 3}


@pytest.mark.parametrize("name", ["greedy", "greedy_central"])
def test_they_cope_with_awkward_cases(name):
    harness.check(name)


def test_greedy_is_the_formula_spelled_out():
    class Checked(Greedy):
        def allocate(self, view):
            cases, effort, rates = 0, 0, view.allocations / view.population
            for t, reports in enumerate(view.reports):
                u = 2 ** (-(len(view.reports) - 1 - t) / 4)
                cases += u * reports
                effort += u * view.population * (0.16 + rates[t]) * np.exp(rates[t:].sum(axis=0))
            level = (cases + 3) / (effort + 3 * effort.sum() / cases.sum())
            expected, left = np.zeros(12), view.budget
            for county in np.argsort(-level):
                expected[county] = min(left, view.capacity[county])
                left -= expected[county]
            np.testing.assert_allclose(super().allocate(view), expected, atol=1e-6)
            return expected

    setting = world(model={"history_days": 9}, intervention={"max_rate": 0.1}, observation=NOISY)
    assert simulate(setting, Checked()).served.sum() == pytest.approx(30 * setting.base_budget)


@pytest.mark.parametrize("kind", ["screening", "vaccination"])
def test_centrality_helps_only_where_contacts_are_not_conserved(kind):
    def scores(network):
        setting = world(
            "hubei",
            model={"history_days": 14, "network": network, "mixing": 0.8},
            intervention={"max_rate": 0.1, "kind": kind},
            observation=NOISY,
        )
        policies = (Population(), Greedy(), GreedyCentral())
        return [simulate(setting, policy).hidden.sum() for policy in policies]

    even, greedy, central = scores("commuting")
    assert central == pytest.approx(greedy)
    assert greedy < even
    even, greedy, central = scores("distances")
    assert central < min(even, greedy)
