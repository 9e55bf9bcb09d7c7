"""Opening a run folder, and rebuilding its tables and page."""

from os import PathLike
from pathlib import Path

from harness.errors import check_number
from harness.experiment.folder.claim import locked
from harness.experiment.folder.manifest import load_manifest
from harness.report.contents import Contents
from harness.report.results import Results
from harness.report.tables import write_exports, write_tables


def load(folder: str | PathLike[str]) -> Results:
    """The results so far. It writes nothing, so it also works while the run goes on."""
    return Results(Contents(Path(folder).expanduser().absolute()))


def write_report(folder: str | PathLike[str], *, cell: int | None = None) -> Results:
    """Rebuild the tables, figures and `report.html` from the folder alone.

    `cell` is the one whose curves and plans are drawn. By default it is a typical one.
    """
    path = Path(folder).expanduser()
    cells = len(load_manifest(path).cells)
    if cell is not None:
        check_number(path, "cell", cell, cells)
    with locked(path):
        return publish(path, cell)


def publish(folder: Path, cell: int | None = None) -> Results:
    """Write all that people read into a folder that the caller has locked."""
    from harness.report.page import write_page  # seaborn is slow to import

    contents = Contents(folder.absolute())
    write_tables(contents)
    write_exports(contents)
    write_page(contents, cell)
    return Results(contents)
