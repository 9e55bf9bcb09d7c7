"""The totals of every run in a folder, in arrays by cell, policy and replicate."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.arrays import Floats
from harness.experiment.folder.manifest import Manifest
from harness.experiment.folder.parts import KEYS, part_paths, read_part
from harness.experiment.record import BOUND, DETAILED_REPLICATES

MISSING, OK, FAILED = 0, 1, 2


@dataclass
class Ledger:
    """Policies are in the order of `Manifest.entries`."""

    status: NDArray[np.int8]
    certain: NDArray[np.bool_]
    metrics: Floats
    """(`Manifest.metrics`, cells, policies, replicates)"""
    bounds: dict[int, float] = field(default_factory=dict)
    errors: dict[tuple[int, int, int], str] = field(default_factory=dict)
    detail_parts: dict[int, list[Path]] = field(default_factory=dict)
    """The files that hold each cell's detail."""


def read_ledger(folder: Path, manifest: Manifest) -> Ledger:
    """A run that failed and was tried again counts as its last attempt."""
    cells = {cell.id: number for number, cell in enumerate(manifest.cells)}
    policies = {entry.id: number for number, entry in enumerate(manifest.entries)}
    shape = (len(cells), len(policies), manifest.replicates)
    ledger = Ledger(
        status=np.zeros(shape, np.int8),
        certain=np.zeros(shape, bool),
        metrics=np.full((len(manifest.metrics), *shape), np.nan),
    )
    texts: dict[str, str] = {}
    for path in part_paths(folder):
        part = read_part(path, (*KEYS, *manifest.metrics))
        values = np.full((len(manifest.metrics), len(part)), np.nan)
        for number, name in enumerate(manifest.metrics):
            if name in part.column_names:
                values[number] = part[name].to_numpy()
        keys = zip(*(part[name].to_pylist() for name in KEYS), strict=True)
        for row, (cell, policy, replicate, error, certain) in enumerate(keys):
            if cell in cells and policy == BOUND and error is None:
                ledger.bounds[cells[cell]] = values[0, row]
            elif cell in cells and policy in policies and replicate < manifest.replicates:
                place = (cells[cell], policies[policy], replicate)
                ledger.status[place] = OK if error is None else FAILED
                ledger.certain[place] = bool(certain)
                ledger.metrics[:, *place] = values[:, row]
                ledger.errors.pop(place, None)
                if error is not None:
                    ledger.errors[place] = texts.setdefault(error, error)
                elif replicate < DETAILED_REPLICATES:
                    paths = ledger.detail_parts.setdefault(place[0], [])
                    if path not in paths[-1:]:
                        paths.append(path)
    return ledger
