import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import harness

ROOT = Path(__file__).parents[1]


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in harness.__all__:
        assert getattr(harness, name).__name__ == name
        assert f"`{name}" in manual


def test_built_in_policies_use_only_public_names():
    for path in (ROOT / "policies").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("harness"):
                assert node.module == "harness"
                assert {alias.name for alias in node.names} <= set(harness.__all__)


def test_the_example_package_registers_and_passes_its_own_tests(tmp_path):
    """Its entry point is read from real metadata, built by its own backend."""
    pytest.importorskip("setuptools")
    source = Path(shutil.copytree(ROOT / "examples" / "neighbours", tmp_path / "neighbours"))
    build = "from setuptools import build_meta; print(build_meta.build_wheel('dist'))"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    shutil.unpack_archive(next(source.glob("dist/*.whl")), tmp_path / "site", "zip")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    test = [sys.executable, "-m", "pytest", "-q", source / "tests"]
    done = subprocess.run(test, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout
