import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from running import SMALL, compute, small, write

import harness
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


def served(policy):
    model = harness.build_model(small(model={"alpha": 0.3}), policy=policy)
    model.run_model()
    return model.allocations.tolist()


def test_files_modules_and_objects_give_the_same_policy(here, monkeypatch):
    write("elsewhere/helpers/__init__.py", "POWER = 3")  # the file beside a policy comes first
    write("elsewhere/policies/__init__.py", "")
    monkeypatch.syspath_prepend(here / "elsewhere")
    write("policies.py", PLUGIN)
    write("helpers.py", "POWER = 1")
    write("random.py", PLUGIN)
    write("rules.v2.py", PLUGIN)
    write("package/__init__.py", "")
    write("package/rules.py", PLUGIN.replace("from helpers", "from .helpers"))
    write("package/helpers.py", "POWER = 1")
    write("other/policies.py", PLUGIN)
    write("other/helpers.py", "POWER = 2")

    class Mine(Policy):
        def allocate(self, view):
            return share(view, view.reports[-7:].sum(axis=0))

    expected = served(lambda view: share(view, view.reports[-7:].sum(axis=0)))
    assert served("other/policies.py:Mine") != expected
    files = ["policies.py", "policies", "random.py", "rules.v2.py", "package/rules.py"]
    for policy in [Mine, Mine(), *(f"{place}:Mine" for place in [*files, "package.rules"])]:
        assert served(policy) == expected


@pytest.mark.fresh_workers
def test_plug_ins_in_one_run_share_neither_modules_nor_a_process(here):
    write("policies.py", PLUGIN + UNRULY)
    write("helpers.py", "POWER = 1")
    write("other/policies.py", PLUGIN + FUSSY)
    write("other/helpers.py", "POWER = 2")
    write("random.py", "raise SystemExit('a stray file')")

    class Counter(Policy):
        def __init__(self):
            self.days = []

        def allocate(self, view):
            assert len(self.days) == view.day  # each run gets a fresh copy
            self.days.append(view.day)
            return share(view, view.reports[-7:].sum(axis=0) ** 2)

    uses = {"one": "policies.py:Mine", "two": "other/policies.py:Fussy", "live": Counter()}
    assert harness.run  # importing joblib sets variables of its own
    before = Path.cwd(), np.geterr(), dict(os.environ), list(sys.path)
    results = compute("out", policies=[{"use": v, "label": k} for k, v in uses.items()], jobs=1)
    assert results.failures.empty
    one, two, live = (hidden_days(results, label) for label in uses)
    assert one != two == live
    assert (Path.cwd(), np.geterr(), dict(os.environ), sys.path) == before
    del np.unruly


UNRULY = """
    import os, numpy
    os.chdir(os.path.dirname(os.getcwd()))
    os.environ["UNRULY"] = "1"
    numpy.seterr(all="raise")
    numpy.unruly = os.getpid()
"""
FUSSY = """
    import os, numpy

    class Fussy(Mine):
        def allocate(self, view):
            assert os.path.exists("other") and "UNRULY" not in os.environ
            assert numpy.geterr()["divide"] == "warn" and not hasattr(numpy, "unruly")
            return super().allocate(view)
"""
ORDINARY = """
    import multiprocessing, pickle
    from concurrent.futures import ProcessPoolExecutor
    import joblib, harness, helper

    def rule(view):
        people = joblib.Parallel(2)(joblib.delayed(helper.same)(x) for x in view.population)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            people = list(pool.map(helper.same, people))
        with open("model.pickle", "rb") as file:
            model = pickle.load(file)
        assert isinstance(model, helper.Model)
        return harness.share(view, people)
"""


@pytest.mark.fresh_workers
def test_a_plug_in_is_an_ordinary_module(here):
    write("lab/helper.py", "class Model: pass\ndef same(x): return x")
    write("lab/mine.py", ORDINARY)
    Path("model.pickle").write_bytes(b"chelper\nModel\n)\x81.")
    scenario = small(model={"alpha": 0.3, "days": 1}, experiment={"replicates": 1})
    results = compute("out", scenario, ["lab/mine.py:rule", "population"], jobs=1)
    assert list(results.failures["traceback"]) == []
    assert hidden_days(results, "rule") == hidden_days(results, "population")
    assert not [p for p in psutil.Process().children(True) if "popen_loky" in str(p.cmdline())]


def test_a_cached_numba_helper_survives_an_edit_beside_it(here):
    write("fast.py", "import numba\n@numba.njit(cache=True)\ndef same(x): return x")
    text = "import fast\ndef rule(view): return [fast.same(1.0)] * 12\n"
    write("mine.py", text)
    code = f"import harness; harness.build_model({SMALL!r}, policy='mine.py:rule').run_model()"
    subprocess.run([sys.executable, "-c", code], check=True)
    write("mine.py", text + "# a comment")
    assert served("mine.py:rule")[-1] == [1.0] * 12


def test_stray_files_in_a_package_do_no_harm(here):
    write("package/__init__.py", "")
    write("mine.py", "import package\ndef rule(view): return [1] * 12")
    before = load_policies(["mine.py:rule"], here)[0].id
    Path("package/._util.py").write_bytes(b"\x00\x05\x16\x07Mac OS X\x00\xb0")
    write("package/.ipynb_checkpoints/util-checkpoint.py", "def half_written(:")
    assert load_policies(["mine.py:rule"], here)[0].id == before


def test_a_notebook_keeps_its_own_modules_and_an_edit_is_still_seen(here, monkeypatch):
    monkeypatch.syspath_prepend(here)
    write("amounts.py", "EACH = 1")
    write("mine.py", "import amounts\ndef rule(view): return [amounts.EACH] * 12")
    held = importlib.import_module("amounts")
    write("amounts.py", "EACH = 2")
    assert served("mine.py:rule")[-1] == [2] * 12
    assert (held.EACH, importlib.reload(held).EACH) == (1, 2)


NOTEBOOK = """
    import harness
    from harness.plugins.objects import fingerprint, pickled, unpickled

    POWER = 1
    NAMES = {"a", "b", "c"}

    class Mine(harness.Policy):
        def allocate(self, view):
            return POWER * len(NAMES)

    before, copy = fingerprint(Mine), unpickled(pickled(Mine))
    POWER = 2
    assert (copy().allocate(None), Mine().allocate(None)) == (3, 6)
    print(before, fingerprint(Mine))
"""


def test_a_notebooks_policy_is_known_by_its_code_and_variables(here):
    scripts = write("one.py", NOTEBOOK), write("two.py", "\n" + NOTEBOOK)
    first, second = (
        subprocess.check_output([sys.executable, "-"], input=script.read_bytes()).split()
        for script in scripts
    )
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
        ([{"use": "adaptive", "fairness": range(10**20)}], "too many values"),
        ([lambda view, lock=threading.Lock(): None], "cannot be sent"),  # noqa: B008
    ],
)
def test_a_bad_policy_is_refused_with_its_cause(here, items, message):
    write("mine.py", "NUMBER = 3\nclass Empty: pass\ndef needy(view, level): pass")
    write("broken.py", "\n1 / 0")
    write("syntax.py", "def (")
    with pytest.raises(InputError, match=message):
        load_policies(items, here)


def test_a_files_identity_covers_the_modules_it_imports(here):
    write("lib/weights.py", "P = 1")
    write("mine.py", "from lib import weights\ndef rule(view): return weights.P")
    before = load_policies(["mine.py:rule"], here)[0]
    write("lib/weights.py", "P = 2")
    after = load_policies(["mine.py:rule"], here)[0]
    assert after.id != before.id
    assert (after.build().allocate(None), before.build().allocate(None)) == (2, 1)


@pytest.mark.parametrize("late", ["import helpers", "helpers = importlib.import_module('helpers')"])
def test_a_county_and_a_policy_never_share_a_helper_of_the_same_name(here, late):
    start = "import harness, importlib\n"
    write("a/world.py", start + "import helpers\nclass Own(harness.County): pass")
    write("b/rule.py", start + f"def rule(view):\n {late}\n return [helpers.AMOUNT] * 12")
    write("a/helpers.py", "AMOUNT = 1")
    write("b/helpers.py", "AMOUNT = 2")
    settings = {"model.county": "a/world.py:Own"}
    with pytest.raises(InputError, match=r"rule imports helpers inside .* Own has a different"):
        compute("out", policies=["b/rule.py:rule"], settings=settings)
    write("b/rule.py", start + f"{late}\ndef rule(view): return [helpers.AMOUNT] * 12")
    assert set(harness.evaluate(SMALL, "b/rule.py:rule", settings=settings)["used"]) == {2 * 12 * 8}


def test_a_cached_numba_function_follows_an_edit_to_what_it_imports(here):
    write("fast.py", "import numba, dose\n@numba.njit(cache=True)\ndef each(): return dose.SIZE")
    write("rule.py", "import fast\ndef rule(view): return [fast.each()] * 12")
    for size in (1, 2):
        write("dose.py", f"SIZE = {size}")
        assert set(harness.evaluate(SMALL, "rule.py:rule")["used"]) == {size * 12 * 8}
