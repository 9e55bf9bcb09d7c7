"""How the time to read a region grows with its files: `python -m benchmarks.reading`."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from harness.data.load import load_region
from harness.data.spec import RegionSpec

COUNTIES = 3_143
Writer = Callable[[Path, int], tuple[RegionSpec, Path]]


def write_counties(folder: Path, count: int) -> list[str]:
    rng = np.random.default_rng(0)
    names = [f"Place {number}" for number in range(count)]
    columns = {"lat": rng.uniform(30, 48, count), "lon": rng.uniform(-120, -75, count)}
    table = pd.DataFrame({"county": names, "population": 1_000_000} | columns)
    table.to_csv(folder / "counties.csv", index=False)
    return names


def running_totals(names: list[str], days: int) -> pd.DataFrame:
    totals = np.random.default_rng(1).poisson(20, (days, len(names))).cumsum(axis=0)
    dates = pd.date_range("2020-03-01", periods=days).strftime("%Y-%m-%d")
    return pd.DataFrame(totals, dates.rename("date"), pd.Index(names, name="county"))


def long_cases(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    totals = running_totals(write_counties(folder, COUNTIES), cells // COUNTIES)
    totals.stack().rename("cases").to_csv(folder / "cases.csv")
    return RegionSpec(counties="counties.csv", cases="cases.csv"), folder / "cases.csv"


def wide_cases(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    running_totals(write_counties(folder, COUNTIES), cells // COUNTIES).T.to_csv(
        folder / "cases.csv"
    )
    return RegionSpec(counties="counties.csv", cases="cases.csv"), folder / "cases.csv"


def distance_matrix(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    names = write_counties(folder, round(cells**0.5))
    running_totals(names, 10).to_csv(folder / "cases.csv")
    miles = np.random.default_rng(2).uniform(5, 3000, (len(names), len(names))).round(2)
    np.fill_diagonal(miles, 0)
    pd.DataFrame(miles, names, names).to_csv(folder / "roads.csv")
    spec = RegionSpec(counties="counties.csv", cases="cases.csv", distances="roads.csv")
    return spec, folder / "roads.csv"


def cpu_seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return min(times)


def measure(write: Writer, cells: int) -> tuple[float, float]:
    """Seconds to load the region, and for pandas to split its largest file into text."""
    with tempfile.TemporaryDirectory() as folder:
        spec, largest = write(Path(folder), cells)
        return (
            cpu_seconds(lambda: load_region(spec, Path(folder))),
            cpu_seconds(lambda: pd.read_csv(largest, dtype=str)),
        )


def main() -> None:
    print(f"{'File':<16}{'Figures':>12}{'CPU s':>8}{'/ a tenth':>11}{'/ read_csv':>12}")
    sizes = {long_cases: 1000 * COUNTIES, wide_cases: 1000 * COUNTIES, distance_matrix: COUNTIES**2}
    for write, cells in sizes.items():
        small, _ = measure(write, cells // 10)
        large, bare = measure(write, cells)
        name = write.__name__.replace("_", " ")
        print(f"{name:<16}{cells:>12,}{large:>8.1f}{large / small:>11.1f}{large / bare:>12.1f}")


if __name__ == "__main__":
    main()
