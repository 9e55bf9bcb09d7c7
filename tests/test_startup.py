"""Our own processes load only part of Mesa and NumPy, and a plug-in can still use all of them."""

import subprocess
import sys

import pytest

START = """
import sys
from harness.startup import start_quickly
start_quickly()
from harness.model.epidemic import Epidemic
assert not {"networkx", "pandas", "numba", "mesa.datacollection"} & set(sys.modules)
assert not {"numpy.f2py.f2py2e", "numpy.testing._private"} & set(sys.modules)
"""
END = """
import mesa
assert issubclass(Epidemic, mesa.Model) and mesa.__version__ and "batch_run" in dir(mesa)
import numpy
from numpy.testing import *
assert_allclose(1, 1)
assert numpy.f2py.get_include()
"""


@pytest.mark.parametrize(
    "use", ["from mesa import DataCollector", "from mesa.discrete_space import Network"]
)
def test_the_rest_loads_on_first_use(use):
    subprocess.run([sys.executable, "-c", START + use + END], check=True)
