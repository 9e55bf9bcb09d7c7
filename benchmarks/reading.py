"""How the time to read a region grows with its files: `python -m benchmarks.reading`."""

import json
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


def patients(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    rng, names = np.random.default_rng(3), write_counties(folder, COUNTIES)
    dates = pd.date_range("2020-03-01", periods=300).strftime("%Y-%m-%d")
    columns = {"date": dates, "county": names, "age": range(100)}
    table = pd.DataFrame({name: rng.choice(own, cells) for name, own in columns.items()})
    table.to_csv(folder / "cases.csv")
    spec = RegionSpec(counties="counties.csv", cases="cases.csv", counts="patients")
    return spec, folder / "cases.csv"


def weeks_in_two_columns(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    totals = running_totals(write_counties(folder, COUNTIES), cells // COUNTIES)
    weeks = pd.date_range("2015-01-05", periods=len(totals), freq="7D").isocalendar()
    totals.index = pd.MultiIndex.from_frame(weeks[["year", "week"]])
    totals.stack().rename("cases").to_csv(folder / "cases.csv")
    return RegionSpec(counties="counties.csv", cases="cases.csv"), folder / "cases.csv"


def json_records(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    totals = running_totals(write_counties(folder, COUNTIES), cells // COUNTIES)
    totals.stack().rename("cases").reset_index().to_json(folder / "cases.json", orient="records")
    return RegionSpec(counties="counties.csv", cases="cases.json"), folder / "cases.json"


def geojson_points(folder: Path, cells: int) -> tuple[RegionSpec, Path]:
    names = write_counties(folder, cells // 500)
    running_totals(names, 10).to_csv(folder / "cases.csv")
    angle = np.linspace(0, 2 * np.pi, 500)
    ring = 0.1 * (1 + 0.2 * np.sin(9 * angle)) * np.array([np.cos(angle), np.sin(angle)])
    features = [
        {
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [(ring.T + np.divmod(n, 60) / np.float64(4)).round(6).tolist()],
            },
        }
        for n, name in enumerate(names)
    ]
    path = folder / "areas.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return RegionSpec(counties="counties.csv", cases="cases.csv", coordinates=path.name), path


def parse(path: Path) -> object:
    return pd.read_csv(path, dtype=str) if path.suffix == ".csv" else json.loads(path.read_bytes())


def cpu_seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return min(times)


def measure(write: Writer, cells: int) -> tuple[float, float]:
    """Seconds to load the region, and for pandas or `json` only to parse its largest file."""
    with tempfile.TemporaryDirectory() as folder:
        spec, largest = write(Path(folder), cells)
        return (
            cpu_seconds(lambda: load_region(spec, Path(folder))),
            cpu_seconds(lambda: parse(largest)),
        )


def main() -> None:
    print(f"{'File':<22}{'Figures':>12}{'CPU s':>8}{'/ a tenth':>11}{'/ parsing':>12}")
    sizes = {
        long_cases: 1000 * COUNTIES,
        wide_cases: 1000 * COUNTIES,
        weeks_in_two_columns: 300 * COUNTIES,
        patients: 1_000_000,
        json_records: 200 * COUNTIES,
        geojson_points: 500 * COUNTIES,
        distance_matrix: COUNTIES**2,
    }
    for write, cells in sizes.items():
        small, _ = measure(write, cells // 10)
        large, bare = measure(write, cells)
        name = write.__name__.replace("_", " ")
        print(f"{name:<22}{cells:>12,}{large:>8.1f}{large / small:>11.1f}{large / bare:>12.1f}")


if __name__ == "__main__":
    main()
