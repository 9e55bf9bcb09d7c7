"""The paper's experiments, against the authors' R program and IPOPT."""

import pandas as pd
import pytest
from running import compute

POLICIES = ["none", "population", "infection_share", "frank_wolfe_informed", "oracle"]


@pytest.fixture(scope="module")
def cells(data, tmp_path_factory):
    """Our summary and the reference figures, for the 11 cells."""
    keys = ["region", "alpha", "lambda", "budget"]
    reference = pd.read_csv(
        data.parent / "reference" / "paper_cells.csv", dtype=dict.fromkeys(keys[1:], float)
    )
    ours = pd.concat(
        compute(tmp_path_factory.mktemp(name), f"paper-{name}", POLICIES).summary.assign(
            region=name
        )
        for name in ("massachusetts", "hubei")
    )
    reference = reference.set_index(keys).pivot(columns="method")
    assert len(reference) == 11
    ours = ours.set_index(keys).pivot(
        columns="policy", values=["hidden_days", "confirmed", "bound"]
    )
    return ours.loc[reference.index], reference


@pytest.mark.parametrize("metric", ["hidden_days", "confirmed"])
@pytest.mark.parametrize(
    ("policy", "method", "tolerance"),
    [*((name, name, 1e-6) for name in POLICIES[:3]), ("frank_wolfe_informed", "frank_wolfe", 0.01)],
)
def test_policies_match_the_r_program(cells, metric, policy, method, tolerance):
    ours, reference = cells
    assert list(ours[metric, policy]) == pytest.approx(
        list(reference[metric, method]), rel=tolerance
    )


def test_the_oracle_is_as_good_as_ipopt_and_near_the_bound(cells):
    ours, reference = cells
    excess = ours["hidden_days", "oracle"] / reference["hidden_days", "ipopt"] - 1
    assert excess.max() <= 2e-4
    assert (excess < -1e-5).sum() >= 6
    gap = ours["hidden_days", "oracle"] / ours["bound", "oracle"] - 1
    assert 0 <= gap.min() <= gap.max() <= 0.07
    assert (gap <= 0.035).sum() >= 9
