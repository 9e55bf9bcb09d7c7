"""The examples in the manual run as they are printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from running import shcr, shcr_here, write

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def assert_shown_as_printed(shown, printed):
    """Each line has a printed one's words, and its figures to within 3% or the last digit."""
    number = r"-?\d[\d,]*(?:\.\d+)?"

    def words(line):
        return re.sub(number, "#", line).split()

    def close(one, other):
        digit = 10.0 ** -len(one.partition(".")[2]) * ("." in one)
        one, other = (float(text.replace(",", "")) for text in (one, other))
        return abs(one - other) <= 0.03 * abs(one) + 1.5 * digit

    for line in filter(None, shown.splitlines()):
        alike = [other for other in printed.splitlines() if words(other) == words(line)]
        figures = re.findall(number, line)
        assert any(all(map(close, figures, re.findall(number, other))) for other in alike), (
            f"the page shows\n{line}\nbut the command prints\n{printed}"
        )


@pytest.mark.parametrize(
    "name", [page.name for page in PAGES[1:] if {"sh", "python"} & dict(blocks(page)).keys()]
)
def test_examples_run(here, name, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # each worker takes seconds to start
    script = printed = ""
    for language, text in blocks(ROOT / "docs" / name):
        if named := re.match(r"# (\w+\.(py|toml))\n", text):
            write(named[1], text)
        elif language == "python":
            script += text
        elif language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert program == "shcr"
                printed = shcr_here(*arguments).stdout
                assert printed
        elif language == "text" and name == "tutorial.md":
            assert_shown_as_printed(text, printed)
    subprocess.run([sys.executable, write("page.py", script)], check=True)


def test_the_readme_shows_what_the_main_job_prints(here):
    def figures(text):
        rows = re.findall(r"^ +\d=? +(\S+) +([\d,]+) +\S+ +([\d.]+)%", text, re.MULTILINE)
        return {name: (float(days.replace(",", "")), float(share)) for name, days, share in rows}

    shown, printed = figures(PAGES[0].read_text()), figures(shcr("run", "massachusetts").stdout)
    assert len(shown) == 8
    assert list(shown) == list(printed)
    for name in shown:
        assert shown[name] == pytest.approx(printed[name], rel=0.01)
    assert Path("runs/massachusetts/report.html").stat().st_size < 10e6


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
