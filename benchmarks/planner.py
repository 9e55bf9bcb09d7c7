"""The planners against CasADi with IPOPT, and against the bound: `python -m benchmarks.planner`.

IPOPT solves the sparse form, its faster one. The argument `rates` gives it the other. Times are
processor time.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from typing import Any

import casadi
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import PAPER_CELLS, finish, show, target
from harness import Planner, View
from harness.experiment.simulation import first_view
from harness.planning.bound import lower_bound
from harness.scenario.load import load_scenario

_FIRST_CALLS = """
import time, harness
from harness.experiment.simulation import first_view
from harness.planning.bound import lower_bound
world, began = harness.build_model("hubei").world, time.process_time()
view = first_view(world)
planner = harness.Planner(view, view.truth)
planner.frank_wolfe(), planner.best(), lower_bound(view)
print(time.process_time() - began)
"""


def cell_view(region: str, alpha: float, lambda_: float, budget: float) -> View:
    settings = {"model.alpha": alpha, "model.lambda": lambda_, "intervention.budget": budget}
    scenario = load_scenario(f"paper-{region}", settings, ["none"])
    return first_view(scenario.world(scenario.cells[0]))


def ipopt(view: View, sparse: bool) -> tuple[np.ndarray, float]:
    """A plan for the full model from the even start, and the seconds of the solve alone.

    The unknowns are the rates. With `sparse` they are also the states, scaled by those of the
    even plan, and the equations are constraints.
    """
    truth, size, days = view.truth, view.population, view.days_left
    n, even = len(size), view.budget / size.sum()
    contacts = np.asarray(truth.alpha)[0, 0] * view.network.weights(np.asarray(truth.lambda_)[0])
    state, rate = casadi.SX.sym("state", 2 * n), casadi.SX.sym("rate", n)
    s, h = state[:n], state[n:]
    p = 1 - casadi.exp(casadi.sum2(casadi.log(1 - contacts * casadi.repmat(h.T, n, 1))))
    after = casadi.vertcat(s - p * s, h + p * s - (view.beta + view.gamma + rate) * h)
    step = casadi.Function("step", [state, rate], [after])

    rates, states = casadi.SX.sym("a", n, days), casadi.SX.sym("x", 2 * n, days * sparse)
    state = usual = np.concatenate([truth.susceptible, truth.hidden]) / np.tile(size, 2)
    objective, usual_objective, equations = 0, 0.0, []
    for day in range(days):
        state, usual = step(state, rates[:, day]), step(usual, even).full().ravel()
        if sparse:
            equations.append(state / usual - states[:, day])
            state = states[:, day] * usual
        objective += casadi.dot(size, state[n:])
        usual_objective += size @ usual[n:]
    problem = {
        "x": casadi.vertcat(casadi.vec(rates), casadi.vec(states)),
        "f": 1000 * objective / usual_objective,
        "g": casadi.vertcat(casadi.mtimes(rates.T, size / view.budget), *equations),
    }
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver, extra = casadi.nlpsol("solver", "ipopt", problem, quiet), states.numel()
    began = time.process_time()
    solution = solver(
        x0=np.r_[np.full(n * days, even), np.ones(extra)],
        lbx=np.r_[np.zeros(n * days), np.full(extra, -np.inf)],
        ubx=np.r_[np.tile(view.capacity / size, days), np.full(extra, np.inf)],
        lbg=np.r_[np.full(days, -np.inf), np.zeros(extra)],
        ubg=np.r_[np.ones(days), np.zeros(extra)],
    )
    took = time.process_time() - began
    assert solver.stats()["success"]
    return solution["x"].full().ravel()[: n * days].reshape(days, n).clip(0) * size, took


def compare(form: str, cell: tuple[str, float, float, float]) -> dict[str, Any]:
    view = cell_view(*cell)
    planner = Planner(view, view.truth)
    figures: dict[str, Any] = {"cell": "{} {} {} {:,}".format(*cell), "bound": lower_bound(view)}
    for name, repeats in (("best", 5), ("quick", 101)):
        plan = partial(lambda name: getattr(Planner(view, view.truth), name)(), name)
        figures[name] = planner.hidden_days(plan())
        figures[f"{name}_s"] = np.median(
            timeit.repeat(plan, timer=time.process_time, repeat=repeats, number=1)
        )
    amounts, figures["ipopt_s"] = ipopt(view, sparse=form == "sparse")
    return figures | {"ipopt": planner.hidden_days(amounts)}


def first_calls() -> tuple[float, float]:
    """Seconds to compile every loop, and to load them from the cache."""
    with tempfile.TemporaryDirectory() as cache:
        run = partial(subprocess.check_output, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        cold, warm = (float(run([sys.executable, "-c", _FIRST_CALLS])) for _ in range(2))
    return cold, warm


def main(form: str = "sparse") -> None:
    with threadpool_limits(1):
        table = pd.DataFrame(map(partial(compare, form), PAPER_CELLS))
    show(
        {
            "Region, alpha, lambda, budget": row.cell,
            "Oracle against IPOPT": f"{row.best / row.ipopt - 1:+.3%}",
            "Quick against IPOPT": f"{row.quick / row.ipopt - 1:+.3%}",
            "Oracle above bound": f"{row.best / row.bound - 1:.2%}",
            "IPOPT, s": f"{row.ipopt_s:.1f}",
            "Oracle, ms": f"{1000 * row.best_s:.0f}",
            "Quick, ms": f"{1000 * row.quick_s:.2f}",
        }
        for row in table.itertuples()
    )
    print(f"\nAgainst IPOPT in the {form} form, median {table['ipopt_s'].median():.2f} s")
    best, quick = (table[name] / table["ipopt"] - 1 for name in ("best", "quick"))
    wins = (best < -1e-5).sum()
    target(f"oracle is at most 0.02% worse ({best.max():+.4%})", best.max() <= 2e-4)
    target(f"oracle is better, by over 0.001%, in at least six ({wins})", wins >= 6)
    target(f"quick is within 0.3% ({quick.max():+.3%})", quick.max() <= 3e-3)
    for name, least in (("best", 100), ("quick", 2000)):
        times = (table["ipopt_s"] / table[f"{name}_s"]).median()
        target(f"{name} is at least {least:,} times faster ({times:,.0f})", times >= least)
    gap = table["best"] / table["bound"] - 1
    target(
        f"within 3.5% of the bound in nine cells ({(gap <= 0.035).sum()})",
        (gap <= 0.035).sum() >= 9,
    )
    target(f"within 7% of the bound in all ({gap.max():.2%})", gap.max() <= 0.07)
    print("Compiling takes {:.1f} s, and loading from the cache {:.2f} s.".format(*first_calls()))
    finish()


if __name__ == "__main__":
    main(*sys.argv[1:])
