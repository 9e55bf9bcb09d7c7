"""What is to be drawn, said without importing Matplotlib."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from harness.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawing:
    """A call of a function in this package, such as "grid.fairness", that a painter can make.

    The arguments are arrays and plain values: a DataFrame would make a painter wait for pandas.
    """

    def __init__(self, function: str, *args: Any) -> None:
        self.function, self.args = function, args

    def __call__(self) -> "Figure":
        module, name = self.function.split(".")
        return getattr(import_module(f"{__package__}.{module}"), name)(*self.args)


@dataclass(frozen=True)
class Exhibit:
    """A figure as a page shows it."""

    name: str
    title: str
    caption: str
    draw: Drawing | None
    """None where it does not apply. The caption then says why."""


class Panel(NamedTuple):
    """One map."""

    title: str
    values: Floats
    """One per county, NaN where there is none. Negative values get a colour of their own."""
    format: Callable[[float], str]
    """How a value reads, such as `wording.count` or `wording.percent`."""
