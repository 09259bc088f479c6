"""Tables and progress for a terminal or a log."""

import logging
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from tqdm import tqdm


class _Lines(logging.Handler):
    """Unlike logging's own, it raises if it cannot write: a job's log says how the job ended."""

    def emit(self, record: logging.LogRecord) -> None:
        if text := record.getMessage().strip():
            print(time.strftime("%Y-%m-%d %H:%M:%S"), text, file=sys.stderr, flush=True)


log = logging.Logger("fhough", logging.INFO)
log.addHandler(_Lines())


def aligned(rows: Sequence[Mapping[str, str]]) -> str:
    """Rows of text under their keys, in aligned columns."""
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table)
    return "\n".join(lines)


def progress_of(task: str, interval: float = 30.0) -> Callable[[float], Any]:
    """Takes the share of a task that is done, and logs the time left every so many seconds."""
    lines = SimpleNamespace(write=log.info)
    form = "{desc}: {percentage:.0f}% done, about {remaining} left"
    pace = {"mininterval": interval, "delay": interval, "miniters": 0, "smoothing": 0}
    bar = tqdm(desc=task, total=1, file=lines, bar_format=form, leave=False, position=0, **pace)
    return lambda done: bar.update(min(done, 1) - bar.n)
