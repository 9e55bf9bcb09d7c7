"""Opening a run folder, and rebuilding its tables and page."""

from os import PathLike
from pathlib import Path

from harness.experiment.folder.claim import locked
from harness.experiment.folder.manifest import load_manifest
from harness.report.contents import Contents
from harness.report.results import Results
from harness.report.tables import write_exports, write_tables


def load(folder: str | PathLike[str]) -> Results:
    """The results so far. It writes nothing, so it also works while the run goes on."""
    return Results(Contents(Path(folder).expanduser().absolute()))


def write_report(folder: str | PathLike[str]) -> Results:
    """Rebuild the tables, figures and `report.html` from the folder alone."""
    path = Path(folder).expanduser()
    load_manifest(path)  # refuse before leaving a lock file in a folder that is no run
    with locked(path):
        return publish(path)


def publish(folder: Path) -> Results:
    """Write all that people read into a folder that the caller has locked."""
    contents = Contents(folder.absolute())
    write_tables(contents)
    write_exports(contents)
    return Results(contents)
