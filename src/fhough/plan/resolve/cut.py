"""How a search is cut into jobs: which bands share a span, and how many patches each span has.

Cheap bands are joined into spans of 2, 4, 8, ... bands at multiples of their own size, which do not
depend on the range searched. Spans that the output folder already has are kept as they are, so
widening the range adds new spans beside them and repeats nothing.

The cost model cuts only what is new. The rest stays as the folder's plans have it, so that other
rates redo no finished job.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fhough.plan.cost import estimates, sizes
from fhough.plan.model import Interval, Plan, name_of, rounded, span_named
from fhough.plan.store import stored_plans

_MOST_CELLS = 1.6e8  # of a span's peakmap
_CELL_BYTES = 16  # in the job that needs most, for each dataset
_WIDEST = 16.0  # Hz
_SPAN = re.compile(r"\d+(\.\d+)?-\d+(\.\d+)?")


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


def _strips(plan: Plan, span: Interval) -> dict[tuple[str, str], tuple[Plan, str]]:
    """The plan and search of each set of a span's patches, by its keys in `Plan.patches`."""
    return {
        (each.place(span), search + suffix): (strip, search)
        for each in plan.each_target.values()
        for search in plan.searches
        for suffix, (strip, _) in each.strips(search, span).items()
    }


def _planned(
    plan: Plan, stored: Sequence[Plan]
) -> tuple[dict[float, float], dict[tuple[str, str], int]]:
    """What the stored plans have for the searches that are unchanged.

    That is the highest end of their spans by beginning, and their patches as `_strips` names them.
    """
    ends: dict[float, float] = {}
    patches: dict[tuple[str, str], int] = {}
    low, high = plan.config.search.frequency
    for old in stored:
        for span in (s for s in (*old.spans, *old.background_bands) if s[0] < high and s[1] > low):
            theirs, ours = _strips(old, span), _strips(plan, span)
            for key in (theirs.keys() & ours.keys()) - patches.keys():
                if _work(*theirs[key], span) == _work(*ours[key], span):
                    if key[0] in old.patches:  # format 1 has none
                        patches[key] = old.patches[key[0]][key[1]]
                    if span in old.spans and _still_fits(plan, old, span):
                        ends[span[0]] = max(span[1], ends.get(span[0], 0))
    return ends, patches


def _hough_folders(plan: Plan) -> set[str]:
    folders = (Path(each.config.output, "hough") for each in plan.each_target.values())
    return {entry.name for folder in folders for entry in folder.glob("*")}


def _begun(plan: Plan, planned: dict[float, float]) -> dict[float, float]:
    """The highest end, by beginning, of started spans in the range that are not too wide."""
    names = _hough_folders(plan)
    spans = [span_named(name) for name in names if _SPAN.fullmatch(name)]
    first, last = map(rounded, plan.config.search.frequency)
    return {
        low: high
        for low, high in sorted(spans)
        if first <= low < high <= last and name_of((low, high)) in names
        if high <= planned.get(low, 0) or high <= _home(plan, low)[1]
    }


def _transformed(plan: Plan) -> tuple[object, ...]:
    """What the transforms depend on, but for their ranges of frequency and spin-down."""
    config, ranges = plan.config, {"frequency", "spindown", "age", "distance", "kept"}
    ranges |= {"sky"} if plan.targets else set()  # it is only the youngest's
    data = [
        (name, d.segments, [f.fingerprint for f in d.files]) for name, d in plan.datasets.items()
    ]
    cleaning = config.vetoes, config.glitches, plan.injections, plan.signals
    return config.search.model_dump(exclude=ranges), plan.blocks, plan.ref_time, data, cleaning


def _narrower(plan: Plan, old: Plan) -> tuple[Interval, ...]:
    """The ranges of spin-down within its own that the latest plan has begun to search."""
    whole, before = plan.config.search.spindown, old.config.search.spindown
    if not (whole and before and _hough_folders(old) and _transformed(old) == _transformed(plan)):
        return ()
    ranges = (*old.narrower, before)
    return tuple(r for r in ranges if whole[0] <= r[0] and r[1] <= whole[1] and r != whole)


def _passes(plan: Plan, stored: Sequence[Plan]) -> dict[str, int]:
    """Blocks whose SFDB is begun keep their pass, and so their jobs. The others share a new one."""
    latest = {block[:2]: old for old in reversed(stored) for block in old.block_spans}
    kept, blocks = {}, list(map(plan.block_of, plan.searched_blocks))
    for block in blocks:
        old, name = latest.get(block[:2]), name_of(block[:2])
        begun = any(Path(plan.config.output, "sfdb").glob(f"*/block{name}/*.h5"))
        if begun and old and old.block_of(block[:2]).t_fft == block.t_fft:
            kept[name] = old.pass_of(block)
    new = max(kept.values(), default=0) + 1
    return {name_of(block[:2]): new for block in blocks} | kept


def _stored_edges(plan: Plan) -> set[float]:
    """Where the spans of another search's SFDB end. Ours cannot reach across."""
    sfdbs = (data for data in plan.datasets.values() if data.settings.format == "sfdb")
    names = {Path(file.path).stem for data in sfdbs for file in data.files}
    return {edge for name in names if _SPAN.fullmatch(name) for edge in span_named(name)}


def cut(plan: Plan) -> Plan:
    """The plan with its patches, and spans that cover its frequencies exactly once."""
    stored = list(stored_plans(plan.config.output))
    narrower = _narrower(plan, stored[0]) if stored else ()
    plan = replace(plan, narrower=narrower, passes=_passes(plan, stored))
    planned, counts = _planned(plan, stored)
    begun, edges = _begun(plan, planned), _stored_edges(plan)
    low, end = map(rounded, plan.config.search.frequency)
    spans = []
    while low < end:
        high = begun.get(low) or min(
            planned.get(low) or _home(plan, low)[1], end, *(f for f in (*begun, *edges) if f > low)
        )
        spans.append((low, high))
        low = high
    patches: dict[str, dict[str, int]] = defaultdict(dict)
    for span in dict.fromkeys([*spans, *plan.background_bands]):
        for (place, name), strip in _strips(plan, span).items():
            patches[place][name] = counts.get((place, name)) or estimates.patches(*strip, span)
    return replace(plan, spans=tuple(spans), patches=dict(patches))
