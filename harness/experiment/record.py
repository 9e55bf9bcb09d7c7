"""A Record: what is kept of one run."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from harness.experiment.simulation import Outcome

METRICS = ("hidden_days", "infections", "confirmed", "peak_hidden", "used", "wasted", "gini")
# Kept by day and by county for the first replicates only, so that a folder grows slowly.
# A cell's own `outcomes` follow these, and follow METRICS.
SERIES = ("hidden", "infections", "confirmed", "served")
DETAILED_REPLICATES = 100
# Kept by day and county together, for replicate 0.
MAPS = ("hidden", "served")
# The policy under which a cell's lower bound is stored, as `hidden_days`.
BOUND = "bound"

Record: TypeAlias = dict[str, Any]


def outcome_record(outcome: "Outcome", replicate: int) -> Record:
    record: Record = {"replicate": replicate, "certain": outcome.certain, **outcome.metrics()}
    if replicate < DETAILED_REPLICATES:
        stacked = np.array(list(outcome.series().values()))
        by_county, first_outcome = stacked.sum(axis=1), len(stacked) - len(outcome.outcomes)
        by_county[first_outcome:] = stacked[first_outcome:, -1]  # each stands as it is at the end
        record["by_day"] = stacked.sum(axis=2).astype(np.float32).tobytes()
        record["by_county"] = by_county.astype(np.float32).tobytes()
    if replicate == 0:
        record["maps"] = np.array([getattr(outcome, name) for name in MAPS], np.float32).tobytes()
    return record


def failure_record(replicate: int, error: str) -> Record:
    return {"replicate": replicate, "error": error.encode(errors="replace").decode()[-10_000:]}


def copied_record(record: Record, replicate: int) -> Record:
    """The same result for another replicate, without the detail."""
    kept = {key: value for key, value in record.items() if not isinstance(value, bytes)}
    return kept | {"replicate": replicate}
