import subprocess
import sys
import threading

import pytest
from running import compute, small, write

from harness import InputError, Policy, share
from harness.plugins.loading import load_policies

PLUGIN = """
    from harness import Policy, share
    from helpers import POWER

    class Mine(Policy):
        def __init__(self, days: int = 7, weights: list[float] | None = None):
            self.days = days

        def allocate(self, view):
            return share(view, view.reports[-self.days:].sum(axis=0) ** POWER)
"""


def hidden_days(results, label):
    return list(results.results.query("policy == @label")["hidden_days"])


def test_files_modules_and_objects_run_alike_on_two_workers(here):
    write("policies.py", PLUGIN)
    write("helpers.py", "POWER = 1")
    write("other/policies.py", PLUGIN)
    write("other/helpers.py", "POWER = 2")
    write("package/__init__.py", "")
    write("package/rules.py", PLUGIN.replace("from helpers", "from .helpers"))
    write("package/helpers.py", "POWER = 1")

    class Mine(Policy):
        def allocate(self, view):
            return share(view, view.reports[-7:].sum(axis=0))

    uses = {
        "file": "policies.py:Mine",
        "module": "policies:Mine",
        "package": "package.rules:Mine",
        "class": Mine,
        "instance": Mine(),
        "function": lambda view: share(view, view.reports[-7:].sum(axis=0)),
        "other": "other/policies.py:Mine",
    }
    results = compute("out", policies=[{"use": v, "label": k} for k, v in uses.items()], jobs=2)
    assert results.failures.empty
    first, *same, other = (hidden_days(results, label) for label in uses)
    assert same == [first] * 5
    assert other != first


def test_each_run_gets_a_fresh_copy(here):
    class Counter(Policy):
        def __init__(self):
            self.days = []

        def allocate(self, view):
            assert len(self.days) == view.day
            self.days.append(view.day)
            return share(view, view.population)

    assert compute("out", policies=[Counter, {"use": Counter(), "label": "x"}]).failures.empty


NOTEBOOK = """
    import harness
    from harness.plugins.loading import load_policies

    POWER = 1
    NAMES = {"a", "b", "c"}

    class Mine(harness.Policy):
        def allocate(self, view):
            return POWER * len(NAMES)

    before, = load_policies([Mine], None)
    before.build()
    POWER = 2
    after, = load_policies([Mine], None)
    assert (before.build().allocate(None), Mine().allocate(None)) == (3, 6)
    print(before.id, after.id)
"""


def test_a_notebooks_policy_is_known_by_its_code_and_variables(here):
    script = write("notebook.py", NOTEBOOK)
    first, second = (subprocess.check_output([sys.executable, script]).split() for _ in range(2))
    assert first == second
    assert first[0] != first[1]


def test_lists_of_options_make_variants(here):
    write("policies.py", PLUGIN)
    write("helpers.py", "POWER = 1")
    listed = [{"use": "policies.py:Mine", "days": [1, 3], "weights": [0.5, 1.5]}, "none"]
    results = compute("out", small(model={"alpha": 0.3}), listed)
    assert list(results.summary["policy"]) == ["Mine(days=1)", "Mine(days=3)", "none"]
    assert list(results.summary["days"].fillna(0)) == [1, 3, 0]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (["adaptiv"], "Did you mean 'adaptive'"),
        (["none", "none"], "2 policies are called 'none'"),
        (["min.py:Mine"], "no file .*min.py. Did you mean 'mine.py'"),
        (["mine.py"], "file.py:Name"),
        (["mine.py:Empy"], "Did you mean 'Empty'"),
        (["mine.py:Empty"], "no method allocate"),
        (["mine.py:NUMBER"], "neither a Policy nor a function"),
        (["mine.py:needy"], "needs the option 'level'"),
        (["broken.py:Mine"], r"broken.py, line 2: ZeroDivisionError"),
        (["syntax.py:Mine"], r"syntax.py, line 1"),
        (["nowhere.at.all:Mine"], "No module named"),
        ([{"label": "x"}], "needs a key `use`"),
        ([{"use": "frank_wolfe", "replan_evry": 2}], "Did you mean 'replan_every'"),
        ([{"use": "frank_wolfe", "iterations": 0}], "iterations = 0 should be greater than 0"),
        ([{"use": "frank_wolfe", "step": "half"}], r"1/\(k\+1\)"),
        ([{"use": "adaptive", "fairness": -1}], "fairness = -1"),
        ([{"use": "adaptive", "fairness": []}], "1 to 1000 variants"),
        ([lambda view, lock=threading.Lock(): None], "cannot be sent"),  # noqa: B008
    ],
)
def test_a_bad_policy_is_refused_with_its_cause(here, items, message):
    write("mine.py", "NUMBER = 3\nclass Empty: pass\ndef needy(view, level): pass")
    write("broken.py", "\n1 / 0")
    write("syntax.py", "def (")
    with pytest.raises(InputError, match=message):
        load_policies(items, here)


def test_an_objects_identity_covers_its_attributes_and_the_modules_it_imports(here, monkeypatch):
    class Power:
        def __init__(self, func, power):
            self.func, self.power = func, power

        def __call__(self, view):
            import nearby

            return nearby.P

    def identity(policy):
        return load_policies([policy], here)[0].id

    monkeypatch.syspath_prepend(here)
    write("nearby.py", "from lib.weights import P")
    write("lib/weights.py", "P = 1")
    write("mine.py", "from lib import weights\ndef rule(view): return weights.P")
    before = identity(Power(abs, 1)), identity("mine.py:rule")
    assert identity(Power(abs, 1)) == before[0] != identity(Power(abs, 2))
    write("lib/weights.py", "P = 2")
    assert identity(Power(abs, 1)) != before[0]
    assert identity("mine.py:rule") != before[1]
    assert load_policies(["mine.py:rule"], here)[0].build().allocate(None) == 2
