"""Tables and progress for a terminal or a log."""

import sys
import time
from collections.abc import Mapping, Sequence


def aligned(rows: Sequence[Mapping[str, str]]) -> str:
    """Rows of text under their keys, in aligned columns."""
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table)
    return "\n".join(lines)


def say(message: str) -> None:
    """Write a line of the log, with the time."""
    print(time.strftime("%Y-%m-%d %H:%M:%S"), message, file=sys.stderr, flush=True)


class Progress:
    """Reports the share done and the time left, every so many seconds."""

    def __init__(self, task: str, interval: float = 30.0) -> None:
        self._task, self._interval = task, interval
        self._began = self._reported = time.monotonic()

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        if now - self._reported >= self._interval and done > 0:
            self._reported = now
            left = (now - self._began) * (1 - done) / done
            amount = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
            say(f"{self._task}: {done:.0%} done, about {amount} left")
