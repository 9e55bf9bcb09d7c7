"""Turning drawings into PNG and PDF files, in a second process where the `shcr` command has one.

Importing Matplotlib and drawing take longer than all the rest of a report. So the command starts a
painter before anything else, which imports while it reads and draws while it writes the tables.
"""

import gc
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from queue import SimpleQueue
from typing import IO, TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from harness.report.figures.exhibit import Drawing

_MOST_HANDS = 4
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve"
_painter: ContextVar["_Painter | None"] = ContextVar("painter", default=None)


class Picture(NamedTuple):
    files: dict[str, bytes]
    """By kind: "png" or "pdf"."""
    warnings: list[Warning | str]


def paint(drawing: "Drawing", kinds: Sequence[str]) -> Picture:
    from harness.report.figures.style import as_files, house_style

    with house_style(), warnings.catch_warnings(record=True, action="always") as given:
        files = as_files(drawing(), kinds)
    return Picture(files, list({str(each.message): each.message for each in given}.values()))


def commission(drawing: "Drawing", kinds: Sequence[str]) -> Callable[[], Picture]:
    """Returns a way to get the picture. What no painter delivers is drawn then, in this process,
    so a painter's failure costs only time, and a figure's own error has its usual traceback.
    """
    here = partial(paint, drawing, kinds)
    if not (painter := _painter.get()):
        return here
    answer = painter.submit(here)
    return lambda: here() if answer.exception() else answer.result()


@contextmanager
def with_painter(wanted: bool = True) -> Iterator[None]:
    """With one core, or with Matplotlib already imported, a painter would only add work."""
    cores, painter = _cores(), None
    if wanted and cores > 1 and "matplotlib" not in sys.modules:
        with suppress(OSError):
            painter = _Painter(min(cores, _MOST_HANDS) if sys.platform == "linux" else 1)
    token = _painter.set(painter)
    try:
        yield
    finally:
        _painter.reset(token)
        if painter:
            painter.stop()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Painter:
    """Not one of the run's workers, whose libraries take as long to import as Matplotlib does.

    It has several hands, each with its own pair of pipes, only where it is safe to fork. They write
    no file of the report, and end with their input, so a killed command leaves none behind.
    """

    def __init__(self, hands: int) -> None:
        pipes = [(os.pipe(), os.pipe()) for _ in range(hands - 1)]
        theirs = [(tasks[0], answers[1]) for tasks, answers in pipes]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"{_SERVE}({theirs})", *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[end for pair in theirs for end in pair],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert self._process.stdin and self._process.stdout
        self._threads = ThreadPoolExecutor(hands)
        self._idle: SimpleQueue[tuple[IO[bytes], IO[bytes]]] = SimpleQueue()
        self._idle.put((self._process.stdin, self._process.stdout))
        for tasks, answers in pipes:
            os.close(tasks[0])
            os.close(answers[1])
            self._idle.put((os.fdopen(tasks[1], "wb"), os.fdopen(answers[0], "rb")))

    def submit(self, task: Callable[[], Picture]) -> Future[Picture]:
        return self._threads.submit(self._ask, task)

    def _ask(self, task: Callable[[], Picture]) -> Picture:
        tasks, answers = hand = self._idle.get()
        try:
            tasks.write(pickle.dumps(task))
            tasks.flush()
            # What Python printed as it started is no part of an answer.
            next(line for line in answers if line == b"picture\n")
            return pickle.load(answers)
        finally:
            self._idle.put(hand)

    def stop(self) -> None:
        self._process.kill()
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            for pipe in self._idle.get():
                with suppress(OSError):
                    pipe.close()
        self._process.wait()


def serve(more_hands: list[tuple[int, int]]) -> None:
    """The painter's whole life. Any error, such as the end of its input, ends a hand."""
    tasks, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    gc.disable()
    from matplotlib import artist

    vars(artist)["kwdoc"] = lambda _: ""  # writing docstrings is a quarter of Matplotlib's import
    from harness.report.figures.style import families

    families()
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    others = [(os.fdopen(read, "rb"), os.fdopen(write, "wb")) for read, write in more_hands]
    hands = [(tasks, answers), *others]
    mine = next((hand for hand in others if os.fork() == 0), hands[0])
    # Or the end of one hand would not be seen while another lived.
    for number in (pipe.fileno() for hand in hands if hand is not mine for pipe in hand):
        os.dup2(sys.stderr.fileno(), number)
    tasks, answers = mine
    while True:
        answers.write(b"\npicture\n" + pickle.dumps(pickle.load(tasks)()))
        answers.flush()
