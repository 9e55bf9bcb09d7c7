"""Writing a run folder's tables from its finished work."""

from contextlib import ExitStack

import pyarrow as pa
import pyarrow.parquet as pq

from harness.atomic import remove, replacing
from harness.report.export import write_csv, write_forms, write_workbook
from harness.report.run_folder import Contents
from harness.report.tables.formatted import (
    cells_table,
    footnotes,
    overall_table,
    robustness_table,
    worth_note,
    worth_table,
)

_ROWS_AT_ONCE = 5000
_CELLS_AT_ONCE = 100
_WORKBOOK_ROWS = 1_000_000


def write_tables(contents: Contents) -> None:
    folder = contents.folder
    starts = range(0, max(contents.finished, 1), _ROWS_AT_ONCE)
    chunks = (contents.results(slice(start, start + _ROWS_AT_ONCE)) for start in starts)
    write_csv(folder / "results.csv", chunks)
    write_csv(folder / "summary.csv", [contents.summary])
    write_csv(folder / "overall.csv", [contents.overall])
    if len(contents.failures):
        write_csv(folder / "failures.csv", [contents.failures])
    else:
        remove(folder / "failures.csv")
    _write_details(contents)


def write_exports(contents: Contents) -> None:
    """The tables for publishing, in `tables/`."""
    folder = contents.folder / "tables"
    folder.mkdir(exist_ok=True)
    tables = {
        "comparison": overall_table(contents),
        "robustness": robustness_table(contents),
        "averted_by_cell": cells_table(contents),
    }
    for name, table in tables.items():
        write_forms(folder / name, table, footnotes(table, contents))
    if len(contents.worth):
        tables["budget_needed"] = worth_table(contents)
        write_forms(folder / "budget_needed", tables["budget_needed"], [worth_note(contents)])
    numbers = {"overall": contents.overall, "summary": contents.summary[:_WORKBOOK_ROWS]}
    write_workbook(folder / "tables.xlsx", tables | numbers)


def _write_details(contents: Contents) -> None:
    with ExitStack() as stack:
        writers: list[pq.ParquetWriter] = []
        waiting: list[tuple[pa.Table, pa.Table]] = []

        def flush() -> None:
            for writer, tables in zip(writers, zip(*waiting, strict=True), strict=False):
                writer.write_table(pa.concat_tables(tables))
            waiting.clear()

        for tables in contents.detail_tables():
            if not writers:
                for name, table in zip(("daily", "counties"), tables, strict=True):
                    draft = stack.enter_context(replacing(contents.folder / f"{name}.parquet"))
                    writers.append(stack.enter_context(pq.ParquetWriter(draft, table.schema)))
            waiting.append(tables)
            if len(waiting) == _CELLS_AT_ONCE:
                flush()
        flush()
