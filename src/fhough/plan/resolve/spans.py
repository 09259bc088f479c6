"""Which bands share jobs.

Cheap bands are joined into spans of 2, 4, 8, ... bands at multiples of their own size, which do not
depend on the range searched. Spans that the output folder already has are kept as they are, so
widening the range adds new spans beside them and repeats nothing.
"""

import math
import re
from pathlib import Path

from fhough.plan.cost import sizes
from fhough.plan.model import Interval, Plan, name_of, rounded, span_named

_MOST_CELLS = 1.6e8  # of a span's peakmap
_CELL_BYTES = 16  # in the job that needs most, for each dataset
_WIDEST = 16.0  # Hz
_START_UP = 2.0  # s


def _fits(plan: Plan, span: Interval) -> bool:
    room = plan.config.jobs.fitting(_CELL_BYTES * len(plan.datasets), _MOST_CELLS)
    if any(sizes.cells(plan, name, span) > room for name in plan.datasets):
        return False
    bands = plan.bands(span)
    hough = max(sizes.hough_seconds(plan, name, bands[-1], sizes.SIZING) for name in plan.searches)
    followup = _START_UP + sizes.followup_seconds(plan, span, sizes.SIZING)
    return max(hough * len(bands), followup) <= plan.config.jobs.seconds


def _home(plan: Plan, frequency: float) -> Interval:
    """The largest span that fits in a job and holds the band beginning at `frequency`."""
    width, block = plan.config.search.band_width, plan.block_of((frequency, frequency))
    number = math.floor(frequency / width)
    number += rounded((number + 1) * width) <= frequency

    def holding(size: int) -> Interval:
        low, high = ((number // size + k) * size * width for k in (0, 1))
        return max(rounded(low), block.low), min(rounded(high), block.high)

    size = 1
    while 2 * size * width <= _WIDEST and _fits(plan, holding(2 * size)):
        size *= 2
    return holding(size)


def _begun(plan: Plan) -> dict[float, float]:
    """The highest end, by beginning, of the spans within the range that have been started."""
    folder = Path(plan.config.output) / "hough"
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    spans = [span_named(name) for name in names if re.fullmatch(r"\d+(\.\d+)?-\d+(\.\d+)?", name)]
    low, high = map(rounded, plan.config.search.frequency)
    return {
        span[0]: span[1]
        for span in sorted(spans)
        if low <= span[0] < span[1] <= min(high, _home(plan, span[0])[1]) and name_of(span) in names
    }


def choose_spans(plan: Plan) -> tuple[Interval, ...]:
    """Spans that cover the search's frequencies exactly once."""
    begun = _begun(plan)
    low, end = map(rounded, plan.config.search.frequency)
    spans = []
    while low < end:
        high = begun.get(low) or min(_home(plan, low)[1], end, *(f for f in begun if f > low))
        spans.append((low, high))
        low = high
    return tuple(spans)
