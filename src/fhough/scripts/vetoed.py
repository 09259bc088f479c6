"""The table of vetoed ranges, for the rules `gather` and `report`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np

from fhough.peakmap.peakmap import Cause
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan
from fhough.records.cleaning import VetoedRange
from fhough.records.results import Result
from fhough.store.peakmap import read_overview

_TRACK_STEP = 7200.0  # s; a wandering line's veto lasts longer


def vetoed_ranges(products: Products, spans: Sequence[Interval]) -> Iterator[VetoedRange]:
    """What each dataset's peakmaps of `spans` leave out."""
    for dataset in products.plan.datasets:
        overviews = (read_overview(products.peakmap(dataset, span)) for span in spans)
        seen = {  # spans overlap
            VetoedRange(
                dataset=dataset,
                low=low,
                high=high,
                start=start,
                end=end,
                cause=Cause(cause).name.lower(),
                unlisted=unlisted,
            )
            for overview in overviews
            for cause, band, time, unlisted in overview["removed"].tolist()
            for low, high, start, end in [band.round(6).tolist() + time.tolist()]
        }
        yield from sorted(seen, key=astuple)


def with_survivors(
    vetoes: Iterable[VetoedRange], survivors: Sequence[Result], plan: Plan
) -> Iterator[VetoedRange]:
    """Each line that no list has, with the first of the `survivors` that passes through it."""
    states = {
        name: detector_state(data.detector, np.arange(*data.interval, _TRACK_STEP))
        for name, data in plan.datasets.items()
    }
    tracks = {name: [signal.track(r.source, states[name]) for r in survivors] for name in states}
    extents = {name: [(t.min(), t.max()) for t in ours] for name, ours in tracks.items()}

    def passes(k: int, veto: VetoedRange) -> bool:
        low, high = extents[veto.dataset][k]
        if not veto.unlisted or low > veto.high or high < veto.low:
            return False
        times, track = states[veto.dataset].times, tracks[veto.dataset][k]
        then = track[(times >= veto.start) & (times <= veto.end)]
        return bool(np.any((then >= veto.low) & (then <= veto.high)))

    for veto in vetoes:
        crossing = (row.frequency for k, row in enumerate(survivors) if passes(k, veto))
        yield replace(veto, survivor=next(crossing, None))
