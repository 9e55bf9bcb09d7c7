"""Compare allocation policies."""
