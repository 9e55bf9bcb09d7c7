"""Argument parsing and printing."""

from harness.cli.app import main

__all__ = ["main"]
