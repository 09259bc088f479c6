"""The rows of the paper's tables that no stored product has as they are."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fhough.physics import signal
from fhough.physics.constants import ORBITAL_SPEED
from fhough.physics.motion import detector_state, sample_times
from fhough.plan.model import Interval, Plan
from fhough.records.bands import LIMIT, PARTLY_BLIND, Injection, Limit
from fhough.records.cleaning import VetoedRange
from fhough.records.paper import EfficiencyBin, Excluded, Fate
from fhough.records.results import (
    DID_NOT_GROW,
    HARDWARE_INJECTION,
    NO_DATA_ON_TRACK,
    SIDE_LOBE,
    SURVIVED,
    Result,
)
from fhough.sfdb.segments import intersection, union

_ON_A_LINE = 0.1  # of a track
_TRACK_TIMES = 200
_AMPLITUDE_BINS = 6
_LASTING = 0.5  # of the run, from which a veto can hide a source


def _stage(row: Result) -> str:
    if row.survived:
        return SURVIVED
    if row.veto.startswith((DID_NOT_GROW, NO_DATA_ON_TRACK)):
        return "ladder"
    if row.veto.startswith(SIDE_LOBE):
        return "side lobes"
    return "hardware injections" if row.veto == HARDWARE_INJECTION else "final tests"


def fates(plan: Plan, outliers: Iterable[Result]) -> Iterator[Fate]:
    """What became of each row that was followed up."""
    listed = [
        (data, detector_state(data.detector, sample_times([data.interval], _TRACK_TIMES)))
        for data in plan.datasets.values()
        if data.lines
    ]

    def lines(row: Result) -> Iterator[str]:
        reach = 1 / plan.block_of(row.band).t_fft  # Hz, of a line's leakage
        for data, state in listed:
            track = signal.track(row.source, state)
            for low, high in data.lines_in((track.min() - reach, track.max() + reach)):
                if np.mean((track > low - reach) & (track < high + reach)) >= _ON_A_LINE:
                    yield f"{data.name} {low:.10g}" + f"-{high:.10g}" * bool(high > low) + " Hz"

    for row in outliers:
        last = row.history[-1].coherence_time if row.history else None
        yield Fate(
            stage=_stage(row), last_coherence=last, reason=row.veto, line=", ".join(lines(row))
        )


def efficiency_bins(
    limits: Sequence[Limit], injections: Iterable[Injection]
) -> Iterator[EfficiencyBin]:
    """The injections of some bands, counted in bins of equal width in the logarithm of loudness."""
    starts = [row.band_low for row in limits]
    bands: dict[int, list[Injection]] = defaultdict(list)
    for each in injections:
        bands[max(bisect.bisect_right(starts, each.frequency) - 1, 0)].append(each)
    for number, ours in sorted(bands.items()):
        h0 = np.array([each.h0_typical for each in ours], float)
        places = np.digitize(h0, np.geomspace(h0.min(), h0.max(), _AMPLITUDE_BINS + 1)[1:-1])
        for place in np.unique(places):
            alike = [ours[k] for k in np.flatnonzero(places == place)]
            lost = sum(each.survived is False for each in alike)
            yield EfficiencyBin(
                band_low=limits[number].band_low,
                band_high=limits[number].band_high,
                h0_low=float(h0[places == place].min()),
                h0_high=float(h0[places == place].max()),
                injected=len(alike),
                followed_up=sum(each.survived is not None for each in alike),
                lost_in_followup=lost,
                found=sum(each.found for each in alike) - lost,
            )


def excluded(
    plan: Plan, limits: Sequence[Limit], table: Iterable[Result], vetoes: Iterable[VetoedRange]
) -> list[Excluded]:
    """The frequencies at which no limit bounds a source. Neighbours of one reason are joined."""
    ranges: dict[tuple[str, str], list[Interval]] = defaultdict(list)
    for band in limits:
        if band.status != LIMIT or (band.blind_share or 0) > PARTLY_BLIND:
            reason = "partly blind" if band.status == LIMIT else band.status
            ranges[reason, ""].append((band.band_low, band.band_high))
    bounded = union(np.array([(b.band_low, b.band_high) for b in limits if b.status == LIMIT]))
    within: dict[tuple[str, str], list[Interval]] = defaultdict(list)  # bands that have a limit
    for row in (row for row in table if row.survived or row.doubtful):
        doppler = row.frequency * ORBITAL_SPEED
        reason = "a candidate survived" if row.survived else "a loud track may be a line"
        within[reason, ""].append((row.frequency - doppler, row.frequency + doppler))
    lasting: dict[tuple[str, str, Interval], float] = defaultdict(float)
    for veto in vetoes:  # a wandering line is vetoed half a day at a time
        lasting[veto.cause, veto.dataset, (veto.low, veto.high)] += veto.end - veto.start
    for (cause, dataset, ends), seconds in lasting.items():
        if seconds >= _LASTING * np.ptp(plan.datasets[dataset].interval):
            within[f"vetoed: {cause.replace('_', ' ')}", dataset].append(ends)
    joined = {key: union(np.array(ours)) for key, ours in ranges.items()}
    joined |= {key: intersection(np.array(ours), bounded) for key, ours in within.items()}
    rows = [
        Excluded(low=low, high=high, reason=reason, dataset=dataset)
        for (reason, dataset), ours in joined.items()
        for low, high in ours.tolist()
    ]
    return sorted(rows, key=lambda row: (row.low, row.high, row.reason, row.dataset))
