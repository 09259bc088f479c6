"""Tests that tell a star from an artefact, whether or not the star keeps its phase.

A star's wave reaches all detectors with phases that its direction fixes, and carries the Earth's
daily Doppler shift. However its own phase wanders, both hold within each short segment.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.special import chdtri

from fhough.arrays import Complexes, Floats
from fhough.followup import lines, thresholds
from fhough.followup.baseband import Baseband, span_of
from fhough.followup.fstatistic import Atoms, atoms_of
from fhough.physics import signal
from fhough.physics.antenna import antenna_pattern
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.motion import detector_state
from fhough.physics.source import Source

_WITHOUT_DOPPLER = "coherent and stronger without Doppler correction"
_NO_PATTERN = "no daily Doppler pattern"
_LINE_IS_BETTER = f"fits a drifting line better, with {_NO_PATTERN}"


def _polarisations() -> Complexes:
    """Amplitudes (2, n) of the patterns a and b, from linear to circular."""
    ratio, angle = (
        x.ravel() for x in np.meshgrid([0, 0.3, -0.3, 0.6, -0.6, 1, -1], np.arange(8) * np.pi / 8)
    )
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([cos + 1j * ratio * sin, sin - 1j * ratio * cos])


def _consistency(values: Floats) -> Floats:
    """How surely values (n_segments, ...) are positive. A few large ones are not enough."""
    return np.asarray(values.sum(axis=0) / np.sqrt(np.sum(values**2, axis=0)).clip(1e-300))


def _segment_sums(atoms: Atoms, origin: float, length: float) -> tuple[Complexes, Floats]:
    """Matched sums and half their variances (n_segments, n_datasets, n_polarisations)."""
    segment = ((atoms.samples.times - origin) // length).astype(int)
    shape = (segment.max() + 1, atoms.dataset.max() + 1)
    place, (a, b) = np.ravel_multi_index((segment, atoms.dataset), shape), atoms.patterns.T
    weights = atoms.samples.weights / atoms.samples.weights.mean()
    values = atoms.samples.values / np.sqrt(atoms.samples.weights.mean())

    def sums(terms: Floats) -> Floats:
        return np.bincount(place, terms, math.prod(shape)).reshape(*shape, 1).astype(float)

    alpha, beta = _polarisations()
    matched = sum(
        (sums(values.real * pattern) + 1j * sums(values.imag * pattern)) * size.conj()
        for pattern, size in ((a, alpha), (b, beta))
    )
    norm = sums(weights * a * a) * abs(alpha) ** 2 + sums(weights * b * b) * abs(beta) ** 2
    return np.asarray(matched), norm + sums(weights * a * b) * 2 * (alpha * beta.conj()).real


def _in_phase(
    atoms: Atoms, length: float, consistent: float = thresholds.CONSISTENT
) -> bool | None:
    """Whether the detectors' cross power is that of one source; None if they do not overlap."""
    matched, norm = _segment_sums(atoms, atoms.samples.times[0], length)
    own, squares = np.sum(np.abs(matched) ** 2, axis=1), np.sum(norm**2, axis=1)
    overlap = norm.sum(axis=1) ** 2 - squares
    if overlap.sum() < thresholds.LEAST_OVERLAP * squares.sum():
        return None
    cross = np.abs(matched.sum(axis=1)) ** 2 - own
    expected = (own - 2 * norm.sum(axis=1)) * overlap / squares.clip(1e-100)
    shared = cross.sum(axis=0) > thresholds.SHARED * expected.sum(axis=0)
    return bool(np.any(shared & (_consistency(cross) > consistent)))


def _tones(baseband: Baseband, source: Source, line: lines.Line, origins: Floats) -> list[Floats]:
    """From each origin, each day's power less noise (n_days, n_frequencies) of nearby lines."""
    samples, turns = baseband.heterodyned(source), lines.turns_of(baseband, source, line)
    powers = (lines.spectra(samples, turns, baseband.t_fft, each, SIDEREAL_DAY) for each in origins)
    return [power - 2 * (power > 0) for power in powers]


def _is_a_line(baseband: Baseband, source: Source, two_f: float) -> bool:
    """Whether a constant frequency is as strong as a track, and lends it much of its 2F.

    A line that only lies beside the track says nothing about it.
    """
    samples, turns = baseband.heterodyned(source), lines.turns_of(baseband, source, lines.steady)
    whole = (baseband.t_fft, samples.times[0], span_of([baseband]))
    power = lines.spectra(samples, turns, *whole)
    stronger = power > max(
        thresholds.AS_STRONG * two_f, 2 * math.log(4 * len(turns) / thresholds.P_VALUE)
    )
    if not stronger.any():
        return False
    arms = detector_state(baseband.detector, samples.times).arms
    overlap = np.zeros(power.shape)
    for pattern in antenna_pattern(arms, signal.direction_of(source)):
        template = replace(samples, values=(samples.weights * pattern).astype(complex))
        overlap += lines.spectra(template, turns, *whole) / (samples.weights @ pattern**2)
    return bool(np.any(stronger & (power * overlap > thresholds.LENT * two_f)))


def _cross_of_a_line(data: Sequence[Baseband], source: Source, origin: float) -> float:
    """The detectors' cross power over its deviation, if they hold lines that follow a track alike.

    The phase between two such lines is free, and may advance at any steady rate. They may lie two
    cycles a day off the track, since the antenna pattern moves a star's power as far.
    """
    t_fft = data[0].t_fft
    n = int(span_of(data) // t_fft) + 1

    def alike(source: Source, detector: str, times: Floats) -> Floats:
        here, there = (detector_state(name, times) for name in (detector, data[0].detector))
        return signal.cycles(source, here) - signal.cycles(source, there)

    offsets = np.arange(-2, 3) / SIDEREAL_DAY
    sums, weights = np.zeros((len(data), n, len(offsets)), complex), np.zeros((len(data), n))
    for k, baseband in enumerate(data):
        samples, segment = baseband.heterodyned(source), (baseband.times - origin) // t_fft
        values = samples.values * lines.turns_of(baseband, source, alike)
        shifts = np.exp(2j * np.pi * np.outer(baseband.times - origin, offsets))
        np.add.at(sums[k], segment.astype(int), values[:, None] * shifts)
        np.add.at(weights[k], segment.astype(int), samples.weights)
    d, e = np.triu_indices(len(data), 1)
    cross = np.abs(scipy.fft.fft(sums[d] * sums[e].conj(), 4 * n, axis=1)).max(axis=1)
    return float(cross.sum(axis=0).max() / np.sqrt(2 * np.sum(weights[d] * weights[e])))


def _phases_turn(data: Sequence[Baseband], atoms: Atoms) -> bool:
    """Whether the phases between detectors follow the turning Earth, as no line's do.

    That needs no model of the source's own frequency, so it holds in an orbit or for a day.
    """
    origin = min(baseband.times[0] for baseband in data)
    matched, norm = _segment_sums(atoms, origin, data[0].t_fft)
    d, e = np.triu_indices(matched.shape[1], 1)
    cross = np.sum((matched[:, d] * matched[:, e].conj()).real, axis=(0, 1))
    star = np.max(cross / np.sqrt(2 * np.sum(norm[:, d] * norm[:, e], axis=(0, 1))))
    return bool((1 - thresholds.LEAD) * star > _cross_of_a_line(data, atoms.source, origin))


def _track_power(atoms: Atoms, origin: float, length: float) -> Floats:
    """The same (n_segments, n_datasets) of the track, in its best polarisation."""
    matched, norm = _segment_sums(atoms, origin, length)
    power = (np.abs(matched) ** 2 - 2 * norm) / norm.clip(1e-100)
    return np.asarray(power[..., np.argmax(power.sum(axis=(0, 1)))])


def coherent_faults(data: Sequence[Baseband], atoms: Atoms) -> list[str]:
    """What speaks against a candidate that is fully coherent at the atoms' source."""
    source, joint, each = atoms.source, atoms.amplitudes()[0], atoms.dataset_two_f()
    faults = [_WITHOUT_DOPPLER] * any(
        two_f > joint / 4 and lines.stays(baseband, source) and _is_a_line(baseband, source, two_f)
        for baseband, two_f in zip(data, each, strict=True)
    )
    if (
        len(data) > 1
        and sum(each) - joint
        > chdtri(4 * len(data) - 4, thresholds.P_VALUE) + thresholds.CALIBRATION_LOSS * joint
    ):
        faults.append("detectors disagree in the coherent fit")
    return faults


def unsteady_fault(data: Sequence[Baseband], atoms: Atoms, excess: float) -> str:
    """What speaks against a track whose 2F is significant, but well under its best `excess`.

    A wandering line that follows the track for a while does that. It has more power nearby.
    """
    each = np.array(atoms.dataset_two_f())
    shares = each / each.sum()
    crowded = all(
        baseband.nearby_power * thresholds.ON_TRACK > share * excess
        for baseband, share in zip(data, shares, strict=True)
        if share > 1 / 4
    )
    fault = partly_coherent_fault(data, atoms.source, span_of(data) / 4)
    if crowded or not fault:
        return fault
    # A weak star fails those tests for want of evidence, so only a better line counts.
    fault = _doppler_fault(data, atoms)
    return "" if fault == _NO_PATTERN else fault


def partly_coherent_fault(data: Sequence[Baseband], source: Source, coherence: float) -> str:
    """What speaks against a significant track that is coherent for only so long (s), or ""."""
    t_fft = data[0].t_fft
    atoms = atoms_of(data, source, min(t_fft / 2, 1800))
    # To beat every line there, a few loud segments are enough.
    if _in_phase(atoms, t_fft, consistent=0) and _phases_turn(data, atoms):
        return ""
    lengths = t_fft * 4.0 ** np.arange(int(math.log(max(coherence / t_fft, 1), 4) + 1e-6) + 1)
    agreed = [_in_phase(atoms, length) for length in lengths]
    if agreed[0] is not None and not any(agreed):
        return "detectors do not agree in phase"
    return _doppler_fault(data, atoms)


def _doppler_fault(data: Sequence[Baseband], atoms: Atoms) -> str:
    """No line has the daily Doppler shift, not even one that wanders alike in all detectors.

    Day by day, the track is compared with lines at one offset from it, which is the finer test, and
    with both free to move, which suits a star that wanders within days. A day begins every six
    hours, since a line with another slope can mimic the shift in days that begin at one hour.
    """
    origins = min(baseband.times[0] for baseband in data) - SIDEREAL_DAY * np.arange(4) / 4
    # The last samples may begin a day that the middle of their atom does not reach.
    tracks = [np.pad(_track_power(atoms, each, SIDEREAL_DAY), ((0, 1), (0, 0))) for each in origins]
    total, fixed, free = sum(track.sum() for track in tracks), [], []
    for k, baseband in enumerate(data):
        tones = [
            _tones(baseband, atoms.source, line, origins)
            for line in (lines.steady, lines.drifting, lambda _, __, times: 0 * times)
        ]
        ours = np.concatenate([t[: len(days), k] for t, days in zip(tracks, tones[0], strict=True)])
        steady, drifting, own = map(np.vstack, tones)
        if total / 4 < ours.sum() < steady.sum(axis=0).max() / thresholds.AS_STRONG:
            return _WITHOUT_DOPPLER
        fixed.append([ours, drifting[:, np.argmax(drifting.sum(axis=0))]])
        free.append([own.max(axis=1), drifting.max(axis=1)])

    def lead(pairs: list[list[Floats]]) -> float:
        ours, theirs = np.concatenate(pairs, axis=1)
        clear = abs(ours.sum() - theirs.sum()) > thresholds.LEAD * total
        return float(_consistency(ours - theirs)) if clear else 0.0

    shifts = lead(free) > thresholds.CONSISTENT or lead(fixed) > thresholds.CONSISTENT > -lead(free)
    if shifts:
        return ""
    ours, theirs = np.concatenate(free, axis=1).sum(axis=1)
    return _LINE_IS_BETTER if theirs - ours > thresholds.LEAD * total else _NO_PATTERN
