"""What each kind of table means: counties, cases, coordinates, roads and flows."""
