"""What CI's small job adds to `shcr run mine/scenario.toml --out out`: a workbook, and a replay."""

import pandas as pd

import harness

pd.read_csv("mine/counties.csv").to_excel("counties.xlsx", index=False)
workbook = {"region.counties": "../counties.xlsx"}
expected = harness.inspect("mine/scenario.toml").counties
assert harness.inspect("mine/scenario.toml", settings=workbook).counties.equals(expected)
assert harness.replay("out", policy="Hotspots").matches
