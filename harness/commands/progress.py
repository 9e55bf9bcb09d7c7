"""A progress bar on standard error, for work that is done in this process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def steps(title: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each step."""
    with Progress(console=Console(stderr=True), disable=not shown, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)
        bar.update(task, completed=total)
