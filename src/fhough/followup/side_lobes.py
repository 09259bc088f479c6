"""One row for each source: duplicates and side lobes folded in, hardware injections labelled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.followup import thresholds
from fhough.peakmap.vote_rules import POWER_CLIP
from fhough.physics import signal
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.motion import DetectorState, detector_state, sample_times
from fhough.physics.signal import SAME_TRACK
from fhough.physics.source import Source
from fhough.records.results import HARDWARE_INJECTION, SIDE_LOBE, Result, best_first
from fhough.statistics.interface import STRUCK_BINS

_OVERLAP_STEP = 900.0  # s
_EARTH_RADIUS = 0.0213  # light seconds
# What a steady star's subtraction leaves lies on its sidebands, within four cycles a day.
_RESIDUE_COHERENCE = SIDEREAL_DAY / 8


def _overlap(first: Source, second: Source, state: DetectorState) -> float:
    """The share of one source's 2F that a coherent template of the other picks up."""
    beat = signal.track(first, state) - signal.track(second, state)
    cycles = signal.cycles(first, state) - signal.cycles(second, state)
    slow = np.exp(-((2 * beat * _OVERLAP_STEP) ** 2))  # faster beats cancel, but would alias
    return float(np.abs(np.mean(slow * np.exp(2j * np.pi * (cycles % 1)))) ** 2)


def _bins_apart(first: Result, second: Result, state: DetectorState) -> Floats:
    """The distance (n,) between two tracks."""
    apart = signal.track(first.source, state) - signal.track(second.source, state)
    return np.asarray(np.abs(apart) * first.t_fft)


def _left(loud: Result, weak: Result) -> float:
    """The share of a row's power that was in the data in which a weaker survivor was judged."""
    if not (loud.survived and weak.survived and weak.band == loud.band):
        return 1.0
    if weak.excess >= loud.excess:
        return 1.0
    if not loud.steady:
        return thresholds.REMOVAL_LOSS
    # Its fit misses what is not coherent over the run, and what differs between the detectors.
    missed = loud.excess + sum(loud.dataset_two_f.values()) - 2 * (loud.two_f or 0)
    return min(max(missed, 0) / loud.excess + thresholds.WAVEFORM_LOSS, 1)


def _stands_out(weak: Result, loud: Result, leakage: float = 1.0) -> bool:
    """Whether a survivor has more power than the subtraction of a louder one can have left."""
    left = _left(loud, weak)
    return left < 1 and weak.excess > thresholds.LENT_MARGIN * leakage * left * loud.excess


def _leakage(loud: Result, weak: Result, state: DetectorState, length: float = 0) -> Floats:
    """The share (n,) of one track's power that lies on another, in an FFT or a longer `length`."""
    cycles = _bins_apart(loud, weak, state) * max(length / loud.t_fft, 1)
    return np.asarray(1 / (1 + (np.pi * cycles) ** 2 / 4))


def _may_be_one_star(weak: Result, loud: Result, state: DetectorState) -> bool:
    """Whether neither is a perfect clock, and the louder may leave its track for the other's.

    It keeps its direction, which the turning Earth shows to within a cycle of phase.
    """
    apart = np.linalg.norm(signal.direction_of(weak.source) - signal.direction_of(loud.source))
    if weak.steady or loud.steady or apart * loud.frequency * _EARTH_RADIUS > 1:
        return False
    bins = (signal.track(weak.source, state) - signal.track(loud.source, state)) * loud.t_fft
    if loud.h0 is None or not loud.power_start:
        return bool(np.median(np.abs(bins)) < STRUCK_BINS + SAME_TRACK)
    # It is a perfect clock while its power lasts. A glitch would leave it on a parallel track.
    in_turn = (weak.time_p or 0) < thresholds.P_VALUE or np.median(np.abs(bins)) < STRUCK_BINS
    return bool(np.std(bins) < SAME_TRACK and in_turn)


def _without_duplicates(table: list[Result], state: DetectorState) -> list[Result]:
    """Bands overlap, and the search without vetoes finds the same again."""
    tracks = np.array([signal.track(row.source, state) for row in table])
    means = tracks.mean(axis=1)
    order = np.argsort(means)
    ordered = means[order]
    kept, result = np.ones(len(table), bool), []
    for k, row in enumerate(table):
        if kept[k]:
            limit = SAME_TRACK / row.t_fft
            first, end = np.searchsorted(ordered, [means[k] - limit, means[k] + limit])
            near = order[first:end]
            near = near[(near > k) & kept[near]]
            same = near[np.mean((tracks[near] - tracks[k]) ** 2, axis=1) < limit**2]
            if row.steady:  # only then can a second star on its track be told from it
                same = same[np.array([not _stands_out(table[other], row) for other in same], bool)]
            kept[same] = False
            folded = sum(1 + table[other].n_folded for other in same)
            result.append(replace(row, n_folded=row.n_folded + folded))
    return result


def _lent_ratio(loud: Result, weak: Result, state: DetectorState) -> float:
    """About the critical ratio that a survivor's power, with its leakage, lends another track."""
    rung = loud.history[0]
    n_fft = rung.segments * rung.coherence_time / loud.t_fft
    power = loud.excess / n_fft / 2 * _leakage(loud, weak, state)
    return float(np.sqrt(n_fft) * np.mean(np.minimum(power, POWER_CLIP - 1)))


def _touches(weak: Result, loud: Result, state: DetectorState) -> bool:
    """Whether a track lay on a louder one for most of the time in which its power came.

    A short time can hold much of a gappy run's data, and so lend more than `_lent_ratio` allows.
    """
    on = (state.times >= (weak.power_start or 0)) & (state.times <= (weak.power_end or np.inf))
    return bool(on.any() and np.median(_bins_apart(weak, loud, state)[on]) < SAME_TRACK)


def _is_side_lobe(weak: Result, loud: Result, state: DetectorState) -> bool:
    if not loud.survived or abs(loud.frequency - weak.frequency) >= 2:
        return False
    left = _left(loud, weak)
    if weak.steady and loud.steady:
        share = left * _overlap(loud.source, weak.source, state)
        return (weak.two_f or 0) < thresholds.OVERLAP_MARGIN * share * loud.excess
    if left < 1 and not _may_be_one_star(weak, loud, state):
        # Its critical ratios still count the star.
        length = min(weak.coherence_time or 0, _RESIDUE_COHERENCE) * loud.steady
        return not _stands_out(weak, loud, float(np.mean(_leakage(loud, weak, state, length))))
    # A long coherence sees what `cr` cannot.
    ratio = max(weak.cr, (weak.coherent_cr or 0) / thresholds.IN_PHASE)
    if weak.steady and weak.history:  # a louder neighbour may have taken its peaks
        ratio = max(ratio, _lent_ratio(weak, weak, state))
    return ratio < thresholds.LENT_MARGIN * _lent_ratio(loud, weak, state) or _touches(
        weak, loud, state
    )


def _with_side_lobes_folded(table: list[Result], state: DetectorState) -> list[Result]:
    """Vetoes the survivors, and the rows still waiting, that a louder survivor explains."""
    result = sorted(table, key=lambda row: (not row.survived, -row.excess))
    survivors = sum(row.survived for row in result)
    for k, weak in enumerate(result):
        for j, loud in enumerate(
            result[: min(k, survivors)] if weak.survived or weak.waiting else ()
        ):
            if _is_side_lobe(weak, loud, state):
                result[k] = weak.judged(f"{SIDE_LOBE} of the source at {loud.frequency:.6f} Hz")
                result[j] = replace(loud, n_folded=loud.n_folded + 1)
                break
    return result


def with_injections_labelled(
    table: Sequence[Result], injections: Sequence[Source], state: DetectorState, veto: bool
) -> list[Result]:
    """Each row with the name of the injection that it follows; `veto` vetoes such rows."""
    result, (bins, share) = list(table), thresholds.ON_INJECTION
    for injection in injections:
        track = signal.track(injection, state)
        for k, row in enumerate(result):
            drift = abs(row.spindown) * np.abs(state.times - row.ref_time).max()
            if abs(row.frequency - track.mean()) < drift + 1:
                apart = np.abs(signal.track(row.source, state) - track) * row.t_fft
                if np.mean(apart < bins) > share:
                    row = replace(row, injection=injection.name)
                    result[k] = row.judged(HARDWARE_INJECTION) if veto and row.survived else row
    return result


def one_row_each(
    table: Sequence[Result], detector: str, intervals: Sequence[tuple[float, float]]
) -> list[Result]:
    """The final table, best first, from all bands' rows. `intervals` are the datasets' (GPS s)."""
    if not table:
        return []
    state = detector_state(detector, sample_times(intervals, 64))

    def best_known(row: Result) -> tuple[bool, bool, float, tuple[int, float, float]]:
        # Of an imperfect clock, the row that saw most of it says more than the one with most 2F.
        power = max(row.two_f or 0, 0.7 * row.excess) * row.survived
        return not row.survived, not row.history, -power, best_first(row)

    result = _without_duplicates(sorted(table, key=best_known), state)
    if any(row.survived for row in result):
        times = np.concatenate([np.arange(*interval, _OVERLAP_STEP) for interval in intervals])
        result = _with_side_lobes_folded(result, detector_state(detector, times))
    return sorted(result, key=best_first)
