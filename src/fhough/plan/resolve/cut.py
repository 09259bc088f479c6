"""How a search is cut into jobs: which bands share a span, and how many patches each span has.

Cheap bands are joined into spans of 2, 4, 8, ... bands at multiples of their own size, which do not
depend on the range searched. Spans that the output folder already has are kept as they are, so
widening the range adds new spans beside them and repeats nothing.

The cost model cuts only what is new. The rest stays as the folder's plans have it, so that other
rates redo no finished job.
"""

import itertools
import math
import re
from dataclasses import replace
from pathlib import Path

from fhough.plan.cost import estimates, sizes
from fhough.plan.model import Interval, Plan, name_of, rounded, span_named
from fhough.plan.store import stored_plans

_MOST_CELLS = 1.6e8  # of a span's peakmap
_CELL_BYTES = 16  # in the job that needs most, for each dataset
_WIDEST = 16.0  # Hz


def _fits_in_memory(plan: Plan, span: Interval) -> bool:
    room = plan.config.jobs.fitting(_CELL_BYTES * len(plan.datasets), _MOST_CELLS)
    return all(sizes.cells(plan, name, span) <= room for name in plan.datasets)


def _fits(plan: Plan, span: Interval) -> bool:
    if not _fits_in_memory(plan, span):
        return False
    bands, seconds = plan.bands(span), plan.config.jobs.seconds
    each = max(estimates.transform_seconds(plan, name, bands[-1]) for name in plan.searches)
    return each * len(bands) <= seconds and estimates.followup(plan, span).seconds <= seconds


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


def _work(plan: Plan, search: str, span: Interval) -> tuple[object, ...]:
    """What patches are cut for. A change of any but the first would redo them in any case."""
    grid = replace(plan.search_grid(search, span), kept=None)
    ffts = {name: plan.fft_count(name, grid.t_stored) for name in plan.searches[search]}
    return estimates.patch_room(plan), plan.bands(span), plan.config.search.votes, grid, ffts


def _still_fits(plan: Plan, old: Plan, span: Interval) -> bool:
    """More rows to follow up call for a narrower span only if jobs must end in time."""
    longer = sizes.followed_rows(plan, span) > sizes.followed_rows(old, span)
    return _fits_in_memory(plan, span) and not (longer and plan.config.jobs.max_minutes)


def _planned(plan: Plan) -> tuple[dict[float, float], dict[tuple[Interval, str], int]]:
    """What the stored plans have for the searches that are unchanged.

    That is the highest end of their spans by beginning, and their patches by span and search.
    """
    ends: dict[float, float] = {}
    patches: dict[tuple[Interval, str], int] = {}
    low, high = plan.config.search.frequency
    for old in stored_plans(plan.config.output):
        spans = [s for s in (*old.spans, *old.background_bands) if s[0] < high and s[1] > low]
        for span, name in itertools.product(spans, old.searches.keys() & plan.searches.keys()):
            if (span, name) not in patches and _work(old, name, span) == _work(plan, name, span):
                if name_of(span) in old.patches:  # format 1 has none
                    patches[span, name] = old.patches[name_of(span)][name]
                if span in old.spans and _still_fits(plan, old, span):
                    ends[span[0]] = max(span[1], ends.get(span[0], 0))
    return ends, patches


def _begun(plan: Plan, planned: dict[float, float]) -> dict[float, float]:
    """The highest end, by beginning, of started spans in the range that are not too wide."""
    folder = Path(plan.config.output) / "hough"
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    spans = [span_named(name) for name in names if re.fullmatch(r"\d+(\.\d+)?-\d+(\.\d+)?", name)]
    first, last = map(rounded, plan.config.search.frequency)
    return {
        low: high
        for low, high in sorted(spans)
        if first <= low < high <= last and name_of((low, high)) in names
        if high <= planned.get(low, 0) or high <= _home(plan, low)[1]
    }


def cut(plan: Plan) -> Plan:
    """The plan with its patches, and spans that cover its frequencies exactly once."""
    planned, counts = _planned(plan)
    begun = _begun(plan, planned)
    low, end = map(rounded, plan.config.search.frequency)
    spans = []
    while low < end:
        high = begun.get(low) or min(
            planned.get(low) or _home(plan, low)[1], end, *(f for f in begun if f > low)
        )
        spans.append((low, high))
        low = high
    patches = {
        name_of(span): {
            name: counts.get((span, name)) or estimates.patches(plan, name, span)
            for name in plan.searches
        }
        for span in dict.fromkeys([*spans, *plan.background_bands])
    }
    return replace(plan, spans=tuple(spans), patches=patches)
