"""A Job: some replicates of one policy in one cell. It carries all that it needs."""

from dataclasses import dataclass

from harness.plugins.loading import Entry
from harness.scenario.cell import Cell

# A job is sized to last about this long: short enough to lose little, long enough to cost little.
SECONDS_PER_JOB = 0.4
# One that takes longer than this hands back what it has, and the rest becomes a new job.
SECONDS_OVERDUE = 1.5


@dataclass(frozen=True)
class Job:
    session: str
    """Names one call of the runner. No worker process serves two sessions."""
    engine: str
    cell: Cell
    region: bytes
    """The Region, pickled and compressed; empty if the worker already has it."""
    entry: Entry | None
    """None asks for the cell's lower bound."""
    seed: int
    replicates: tuple[int, ...]
    once: bool
    """Whether the first replicate's result may stand for the rest."""
    time_limit: float
