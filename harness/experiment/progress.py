"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


@contextmanager
def steps(title: str, total: int, shown: bool, done: int = 0) -> Iterator[Callable[..., None]]:
    """Yields the function to call after each step, or with a number of steps."""
    columns, console = (*Progress.get_default_columns(), MofNCompleteColumn()), Console(stderr=True)
    with Progress(*columns, console=console, disable=not shown, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda count=1: bar.advance(task, count)
        bar.update(task, completed=total)
