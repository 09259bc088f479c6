"""One row for each source: duplicates and side lobes folded in, hardware injections labelled."""

from collections.abc import Sequence

import numpy as np

from fhough.candidates import rows
from fhough.physics import signal
from fhough.physics.motion import DetectorState, detector_state, sample_times
from fhough.physics.source import Source

_SAME_TRACK = 1.0  # bins rms
_INJECTION_BINS, _INJECTION_SHARE = 2.0, 0.5
_OVERLAP_STEP = 900.0  # s
_OVERLAP_MARGIN = 10  # the overlap ignores gaps and antenna patterns


def _overlap(first: Source, second: Source, state: DetectorState) -> float:
    """The share of one source's 2F that a coherent template of the other picks up."""
    beat = signal.track(first, state) - signal.track(second, state)
    cycles = signal.cycles(first, state) - signal.cycles(second, state)
    slow = np.exp(-((2 * beat * _OVERLAP_STEP) ** 2))  # faster beats cancel, but would alias
    return float(np.abs(np.mean(slow * np.exp(2j * np.pi * (cycles % 1)))) ** 2)


def _without_duplicates(table: list[rows.Row], state: DetectorState) -> list[rows.Row]:
    """Bands overlap, and the second search finds again what the first did."""
    tracks = np.array([signal.track(rows.source_of(row), state) for row in table])
    means = tracks.mean(axis=1)
    order = np.argsort(means)
    ordered = means[order]
    kept = np.ones(len(table), bool)
    for k, row in enumerate(table):
        if kept[k]:
            limit = _SAME_TRACK / row["t_fft"]
            first, end = np.searchsorted(ordered, [means[k] - limit, means[k] + limit])
            near = order[first:end]
            near = near[(near > k) & kept[near]]
            same = near[np.mean((tracks[near] - tracks[k]) ** 2, axis=1) < limit**2]
            kept[same] = False
            row["n_folded"] += sum(1 + table[other]["n_folded"] for other in same)
    return [row for row, keep in zip(table, kept, strict=True) if keep]


def _fold_side_lobes(survivors: list[rows.Row], state: DetectorState) -> None:
    for k, weak in enumerate(survivors):
        for loud in survivors[:k]:
            if loud["status"] == rows.SURVIVED and abs(loud["frequency"] - weak["frequency"]) < 2:
                share = _overlap(rows.source_of(loud), rows.source_of(weak), state)
                if weak["two_f"] < _OVERLAP_MARGIN * share * loud["two_f"]:
                    reason = f"side lobe of the source at {loud['frequency']:.6f} Hz"
                    weak.update(status=rows.VETOED, veto=reason)
                    loud["n_folded"] += 1
                    break


def label_injections(
    table: list[rows.Row], injections: Sequence[Source], state: DetectorState, veto: bool
) -> None:
    """Name, in place, the injection that each row follows; with `veto`, such rows are vetoed."""
    for injection in injections:
        track = signal.track(injection, state)
        for row in table:
            drift = abs(row["spindown"]) * np.abs(state.times - row["ref_time"]).max()
            if abs(row["frequency"] - track.mean()) < drift + 1:
                apart = np.abs(signal.track(rows.source_of(row), state) - track) * row["t_fft"]
                if np.mean(apart < _INJECTION_BINS) > _INJECTION_SHARE:
                    row["injection"] = injection.name
                    if veto and row["status"] == rows.SURVIVED:
                        row.update(status=rows.VETOED, veto="hardware injection")


def fold(
    table: Sequence[rows.Row],
    detector: str,
    intervals: Sequence[tuple[float, float]],
    injections: Sequence[Source] = (),
    veto_injections: bool = False,
) -> list[rows.Row]:
    """The final table, best first, from all bands' rows. `intervals` are the datasets' (GPS s)."""
    if not table:
        return []
    state = detector_state(detector, sample_times(intervals, 64))

    def best_known(row: rows.Row) -> tuple[bool, bool, tuple[int, float, float]]:
        return row["status"] != rows.SURVIVED, not row["history"], rows.best_first(row)

    result = _without_duplicates(sorted((dict(row) for row in table), key=best_known), state)
    survivors = [row for row in result if row["status"] == rows.SURVIVED]
    if len(survivors) > 1:
        times = np.concatenate([np.arange(*interval, _OVERLAP_STEP) for interval in intervals])
        _fold_side_lobes(survivors, detector_state(detector, times))
    label_injections(result, injections, state, veto_injections)
    return sorted(result, key=rows.best_first)
