"""Vetoes of lines and hardware injections in a peakmap (Sec. XIII B-D)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.ndimage

from fhough.arrays import Array, Bools, Floats
from fhough.config.schema import Vetoes
from fhough.peakmap import thresholds
from fhough.peakmap.histogram import Histogram, histogram, significance
from fhough.peakmap.peakmap import VETO, Cause, Peakmap, rectangles
from fhough.peakmap.votes import Votes, calibrate
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.sfdb.segments import coverage, difference, runs, union

_TOUCHING = 1e-9  # of an FFT; less is rounding


def apply_vetoes(
    peakmap: Peakmap,
    settings: Vetoes,
    lines: Floats | Sequence[tuple[float, float]] = (),
    injections: Sequence[Source] = (),
    injected: Floats | None = None,
) -> Peakmap:
    """The peakmap with its disturbances listed. `lines` (n, 2) are the known ones, in Hz.

    The `injections` are on at the times `injected` (n, 2), in GPS s, or else always.
    Each veto looks at what the ones before it have left.
    """

    def add(found: Array) -> None:
        nonlocal peakmap
        found = _lifted(found, settings.lift, peakmap)
        peakmap = replace(peakmap, vetoes=np.concatenate([peakmap.vetoes, found]))

    if settings.known_lines:
        add(known_lines(peakmap, np.reshape(lines, (-1, 2))))
    for source in injections if settings.injections else ():
        add(along_track(peakmap, source, injected))

    votes = calibrate(peakmap)
    counts = histogram(votes)
    for wanted, find, cause in (
        (settings.persistence, persistent_bins, Cause.PERSISTENCE),
        (settings.no_doppler_hough, no_doppler_bins, Cause.NO_DOPPLER_HOUGH),
    ):
        if wanted:
            found = find(votes, counts, settings.line_threshold)
            flags = np.convolve(found, np.ones(2 * thresholds.LINE_WING + 1), "same") > 0
            counts.excess[:, flags] = counts.variance[:, flags] = 0
            add(rectangles((0, len(peakmap.start)), runs(flags) + peakmap.first_bin, cause))
    if settings.wandering_lines:
        add(wandering_lines(votes, counts, settings.wandering_threshold))
    return peakmap


def known_lines(peakmap: Peakmap, lines: Floats) -> Array:
    """Every bin that a listed line touches."""
    bins = np.rint(lines * peakmap.t_fft).astype(np.int64) + np.array([0, 1])
    return rectangles((0, len(peakmap.start)), bins, Cause.KNOWN_LINE)


def along_track(peakmap: Peakmap, source: Source, injected: Floats | None = None) -> Array:
    """The bins that a hardware injection crosses in each FFT with it; a binary's may be many."""
    times = peakmap.start[:, None] + peakmap.t_fft * np.linspace(0, 1, 5)
    track = signal.track(source, detector_state(peakmap.detector, times.ravel()))
    crossed = np.rint(track.reshape(times.shape) * peakmap.t_fft)
    wing = thresholds.INJECTION_WING
    bins = np.column_stack([crossed.min(1) - wing, crossed.max(1) + wing + 1])
    rows = np.arange(len(bins))[:, None] + np.array([0, 1])
    if injected is not None:
        on = coverage(union(injected), times[:, 2], peakmap.t_fft) > _TOUCHING
        rows, bins = rows[on], bins[on]
    return rectangles(rows, bins, Cause.HARDWARE_INJECTION)


def persistent_bins(votes: Votes, counts: Histogram, threshold: float) -> Bools:
    """Bins that have too many peaks over the whole run."""
    excess, variance = counts.excess.sum(0), counts.variance.sum(0)
    return significance(excess, variance, votes.peakmap.rule.dispersion) > threshold


def no_doppler_bins(votes: Votes, counts: Histogram, threshold: float) -> Bools:
    """Bins crossed by a significant track of the Hough transform without Doppler correction.

    It is weighted by the noise, and covers spin-downs within two steps of zero.
    """
    first, n_bins = counts.rows[:-1], len(counts.bins) - 1
    weight = np.add.reduceat(votes.sensitivity, first) / np.diff(counts.rows)
    weight /= max(weight.max(), 1e-300)
    times = votes.peakmap.times[first]
    phase = (times - times[0]) / max(np.ptp(times), 1) - 0.5
    flags = np.zeros(n_bins, bool)
    for steps, offset in ((0, 0), (-1, 0.5), (1, 0.5), (-2, 0), (2, 0)):
        shifts = np.floor(steps * phase + offset + 0.5).astype(int)
        excess, variance = np.zeros((2, n_bins))
        for shift in np.unique(shifts):
            chosen = (weight * (shifts == shift)).astype(np.float32)
            excess += np.roll(chosen @ counts.excess, -shift)
            variance += np.roll(chosen**2 @ counts.variance, -shift)
        found = significance(excess, variance, votes.peakmap.rule.dispersion) > threshold
        for shift in np.unique(shifts):
            flags |= np.roll(found, shift)
    return flags


def wandering_lines(votes: Votes, counts: Histogram, threshold: float) -> Array:
    """The cells of the gross histogram that have too many peaks.

    The paper's 2 deviations would cost 2.5% of clean data. A line's cells touch each other, so
    here they go only if together they rise as far above that level as `threshold` does.
    """
    gross, level = counts.gross(votes.peakmap.t_fft), min(thresholds.GROSS_LEVEL, threshold)
    above = significance(gross.excess, gross.variance, votes.peakmap.rule.dispersion) - level
    groups, _ = scipy.ndimage.label(above > 0, np.ones((3, 3)))
    rise = np.bincount(groups.ravel(), above.clip(0).ravel())
    time, frequency = np.nonzero((rise > threshold - level)[groups])
    pair = np.array([0, 1])
    rows, bins = gross.rows[time[:, None] + pair], gross.bins[frequency[:, None] + pair]
    return rectangles(rows, bins, Cause.WANDERING_LINE)


def _lifted(vetoes: Array, lift: Sequence[tuple[float, float]], peakmap: Peakmap) -> Array:
    """The parts of `vetoes` that lie within the map and outside the lifted ranges (Hz)."""
    whole = peakmap.first_bin + np.array([[0.0, peakmap.n_bins]])
    lifted = np.rint(np.reshape(lift, (-1, 2)) * peakmap.t_fft) + np.array([0, 1])
    parts = [np.empty(0, VETO)]
    for first, end in difference(whole, lifted):
        part = vetoes.copy()
        part["bins"] = np.clip(part["bins"], first, end)
        parts.append(part[part["bins"][:, 1] > part["bins"][:, 0]])
    return np.concatenate(parts)
