"""Comparisons of results: DataFrames in, DataFrames out."""
