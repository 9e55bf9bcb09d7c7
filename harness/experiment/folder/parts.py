"""Finished work: numbered Parquet files, each written once and never changed."""

import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from harness.atomic import replacing
from harness.errors import InputError
from harness.experiment.record import METRICS, Record

KEYS = ("cell", "policy", "replicate", "error", "certain")
DETAILS = ("by_day", "by_county", "maps")
SCHEMA = pa.schema(
    [
        ("cell", pa.string()),
        ("policy", pa.string()),
        ("replicate", pa.int64()),
        ("error", pa.string()),
        ("certain", pa.bool_()),
        *((name, pa.float64()) for name in METRICS),
        *((name, pa.large_binary()) for name in DETAILS),
    ]
)
_MOST_BUFFERED = 2000


def part_paths(folder: Path) -> list[Path]:
    return sorted((folder / "parts").glob("[0-9]" * 8 + ".parquet"))


def read_parquet(path: Path, remedy: str, columns: Sequence[str] | None = None) -> pa.Table:
    try:
        with path.open("rb") as file:
            return pq.ParquetFile(file).read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read ({error}). {remedy}") from None


def read_part(path: Path, columns: Sequence[str]) -> pa.Table:
    """A part has a column for an outcome only if one of its rows has that outcome."""
    return read_parquet(path, "Delete it and repeat the run, which computes it again.", columns)


class PartWriter:
    """Saves records as they arrive, in batches that keep the number of files modest."""

    def __init__(self, folder: Path) -> None:
        self._parts = folder / "parts"
        self._parts.mkdir(exist_ok=True)
        self._number = max((int(path.stem) for path in part_paths(folder)), default=0)
        self._buffer: list[Record] = []
        self._began = time.monotonic()
        self._guard = threading.RLock()
        self._timer: threading.Timer | None = None

    def add(self, records: Iterable[Record]) -> None:
        with self._guard:
            if self._timer and not self._timer.is_alive():
                self.flush()  # the timer could not save: fail here, where it is seen
            for record in records:
                self._buffer.append(record)
                if len(self._buffer) >= _MOST_BUFFERED:
                    self.flush()
            if self._buffer and not self._timer:
                # Work waits a quarter of a second, or 1% of a long run up to 10 seconds.
                wait = min(10, max(0.25, (time.monotonic() - self._began) / 100))
                self._timer = threading.Timer(wait, self._try_to_flush)
                self._timer.start()

    def _try_to_flush(self) -> None:
        with suppress(OSError):
            self.flush()

    def flush(self) -> None:
        with self._guard:
            if self._buffer:
                outcomes = sorted(set().union(*self._buffer) - set(SCHEMA.names))
                schema = pa.schema([*SCHEMA, *((name, pa.float64()) for name in outcomes)])
                table = pa.Table.from_pylist(self._buffer, schema)
                self._number += 1
                with replacing(self._parts / f"{self._number:08}.parquet", essential=True) as draft:
                    pq.write_table(table, draft, use_dictionary=["cell", "policy"])
                self._buffer.clear()
            if self._timer:
                self._timer.cancel()
                self._timer = None

    def close(self) -> None:
        """Save what is left. Nothing is written afterwards, even if that fails."""
        with self._guard:
            try:
                self.flush()
            finally:
                self._buffer.clear()
