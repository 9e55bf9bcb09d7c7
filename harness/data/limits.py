"""The largest inputs that are read. Each is above what a country's county data needs."""

MAX_FILE_BYTES = 500_000_000
MAX_CELLS = 50_000_000
MAX_COUNTIES = 6_000
MAX_DAYS = 4_000
MAX_NESTING = 32
# Boundaries are simplified to this. It leaves five points for each of the most counties.
MAX_BOUNDARY_POINTS = 30_000
