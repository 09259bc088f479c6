"""Verification of a coincidence (Sec. XI), from the votes along its track.

Three tests compare the count, split by dataset, time or sidereal time, with the best-fitting
signal. A template is never exactly on the signal, and a loud signal shows that clearly. So each
part is allowed a relative error beside its noise, and the signal may come from a neighbouring
direction, which makes the p-values conservative.

Stars glitch, wander and switch off, so a count that is uneven in time is no sign of an artefact.
If it is significant and the detectors agree on its times, it is tested where it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.ndimage
from scipy.special import chdtrc, ndtr

from fhough.arrays import Floats, Ints
from fhough.jit import kernel
from fhough.peakmap.vote_rules import POWER_CLIP, POWER_UNIT
from fhough.peakmap.votes import MISSING
from fhough.physics.antenna import antenna_pattern
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import east_and_north, normalised
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.records.results import R
from fhough.sfdb.segments import coverage, union
from fhough.statistics.number_count import TrackCount, joint_critical_ratio
from fhough.statistics.response import expected_excess
from fhough.templates.sky import doppler_bins
from fhough.verification.timing import power_window, simultaneity, within

_PARTS = 8  # of the run, and of the sidereal day
_BY_TIME, _BY_HOUR = np.repeat(np.eye(_PARTS), _PARTS, 0), np.tile(np.eye(_PARTS), (_PARTS, 1))
_WHOLE = np.ones((_PARTS**2, 1))
_PART_ERROR = 0.25
_DATASET_ERROR = 0.15  # calibration and mismatch
_EFFICIENCIES = np.array([1, 0.8, 0.6, 0.4])  # the share of a signal's votes on the template
_STRENGTHS = np.geomspace(1e-3, 1e3, 48)  # the mean lambda of the trial signals
_LINE_SHARE = 0.3  # of its count that a line must give to explain a candidate

_SIGNIFICANT = 9.0  # joint critical ratio
_SHOWS = 4.0  # that of one dataset
_SIMULTANEOUS = 0.6

_REASONS = {
    "line": "on a known line",
    "doppler": "stronger without Doppler correction",
    "time": "peaks not spread over time",
    "amplitude": "amplitudes disagree",
    "sidereal": "no antenna pattern fits",
}


@dataclass(frozen=True)
class Verdict:
    """The tests' results."""

    tests: dict[str, tuple[float, float]]  # name: (statistic, p-value)
    veto: str  # the reasons, or "" if all are passed
    window: tuple[float, float] | None = None  # GPS s in which the count came
    uneven: bool = False  # it passed only in part of its data

    def noted_in(self, row: R) -> R:
        """The row with each test's statistic and p-value."""
        tests, (start, end) = self.tests, self.window or (None, None)
        return replace(
            row,
            power_start=start,
            power_end=end,
            amplitude_chi2=tests["amplitude"][0],
            amplitude_p=tests["amplitude"][1],
            time_chi2=tests["time"][0],
            time_p=tests["time"][1],
            sidereal_chi2=tests["sidereal"][0],
            sidereal_p=tests["sidereal"][1],
            line_share=tests["line"][0],
            line_p=tests["line"][1],
            doppler_z=tests["doppler"][0],
            doppler_p=tests["doppler"][1],
        )


def _polarisations() -> Floats:
    """Rows of the coefficients of a^2, b^2 and 2ab in |amplitude|^2, from linear to circular."""
    linear, angle = np.meshgrid([1, 0.7, 0.35], np.arange(12) * np.pi / 6)
    cos, sin = (np.append(linear * f(angle), 0) for f in (np.cos, np.sin))
    return np.column_stack([1 + cos, 1 - cos, sin])


def _directions(source: Source, t_fft: float) -> Floats:
    """The source's direction and four more (5, 3), as far off as the sky grid's widest step."""
    step = min((2 / doppler_bins(source.frequency, t_fft)) ** 0.5, 0.5)
    sideways = step * np.array(east_and_north(source.ra, source.dec))
    return normalised(direction_of(source) + np.vstack([np.zeros(3), sideways, -sideways]))


@dataclass(frozen=True)
class _Parts:
    """One dataset's count in (time, sidereal time) parts, and that of each trial signal."""

    excess: Floats  # (8, 8)
    variance: Floats
    weight: Floats
    response: Floats  # (polarisations x directions, 8, 8) lambda for unit amplitude

    @classmethod
    def of(cls, count: TrackCount, source: Source) -> "_Parts":
        votes, peakmap = count.votes, count.votes.peakmap
        weight = count.weight / count.weight.sum()
        shares = np.cumsum(weight**2) - weight**2 / 2
        period = np.minimum(shares / np.sum(weight**2) * _PARTS, _PARTS - 1).astype(int)
        part = period * _PARTS + (peakmap.times / SIDEREAL_DAY % 1 * _PARTS).astype(int)

        def sums(values: Floats) -> Floats:
            return np.bincount(part, values, _PARTS**2).astype(float).reshape(_PARTS, _PARTS)

        variance = sums(weight**2 * votes.variance)
        variance *= votes.deviation(weight) ** 2 / variance.sum()
        a, b = antenna_pattern(votes.state.arms, _directions(source, peakmap.t_fft))
        gain = weight * peakmap.t_fft * peakmap.live / peakmap.noise_at(count.frequency)
        basis = np.array([[sums(gain * x) for x in term.T] for term in (a * a, b * b, 2 * a * b)])
        response = np.tensordot(_polarisations(), basis / np.maximum(sums(weight), 1e-300), 1)
        response = response.reshape(-1, _PARTS, _PARTS)
        return cls(sums(weight * count.excess), variance, sums(weight), response)


@kernel  # a fast one's last digit would differ from one compilation to another
def _chi_squares(expected: Floats, excess: Floats, variance: Floats, error: float) -> Floats:
    result = np.zeros((len(expected), len(_EFFICIENCIES)))
    for i in range(len(expected)):
        for e, efficiency in enumerate(_EFFICIENCIES):
            for k in range(len(excess)):
                mean = expected[i, k] * efficiency
                result[i, e] += (excess[k] - mean) ** 2 / (
                    variance[k] + (error * mean) ** 2 + 1e-300
                )
    return result


def _chi_square(parts: _Parts, model: Floats, groups: Floats, error: float) -> Floats:
    """For each (polarisation, strength, efficiency), with the parts added in `groups` (64, n)."""
    excess, variance = (each.ravel() @ groups for each in (parts.excess, parts.variance))
    found = _chi_squares(model.reshape(-1, _PARTS**2) @ groups, excess, variance, error)
    return found.reshape(*model.shape[:2], -1)


def _model_tests(counts: Sequence[TrackCount], source: Source) -> dict[str, tuple[float, float]]:
    datasets = [_Parts.of(count, source) for count in counts]
    unit = np.mean([np.sum(parts.response[-1] * parts.weight) for parts in datasets])
    amplitude, time, sidereal = [], [], []
    for count, parts in zip(counts, datasets, strict=True):
        peakmap = count.votes.peakmap
        strength = parts.response[:, None] * (_STRENGTHS / unit)[:, None, None]
        model = parts.weight * expected_excess(
            strength, peakmap.statistic, peakmap.threshold, peakmap.tukey
        )
        amplitude.append(_chi_square(parts, model, _WHOLE, _DATASET_ERROR))
        time.append(_chi_square(parts, model, _BY_TIME, _PART_ERROR).min())
        sidereal.append(_chi_square(parts, model, _BY_HOUR, _PART_ERROR).min(axis=(1, 2)))
    n = len(counts)
    found = {
        "amplitude": (np.sum(amplitude, axis=0).min(), n - 1),
        "time": (np.sum(time), n * (_PARTS - 1)),
        "sidereal": (np.sum(sidereal, axis=0).min(), n * (_PARTS - 1) - 2),
    }
    return {k: (float(x), float(chdtrc(dof, x)) if dof else 1.0) for k, (x, dof) in found.items()}


def _doppler_test(count: TrackCount) -> tuple[float, float]:
    """How much stronger the constant frequency is that gives the track most of its count.

    A line that the track only crosses says nothing about the candidate, and has p = 1.
    """
    votes = count.votes
    cells: Ints = np.clip(count.cell, 0, votes.cells.shape[1] - 1)
    gained = np.bincount(cells, count.weight * count.excess, votes.cells.shape[1])
    wing = votes.peakmap.cells_per_bin
    nearby = np.convolve(gained, np.ones(2 * wing + 1), "same")
    middle = int(np.argmax(nearby))
    stationary = 0.0
    for column in votes.cells[:, max(middle - wing, 0) : middle + wing + 1].T:
        weight = votes.sensitivity * (column != MISSING)
        if weight.any():
            ratio = weight @ (column - votes.mean) / votes.deviation(weight)
            stationary = max(stationary, float(ratio))
    moving = count.critical_ratio
    gain = float((stationary - moving) / np.hypot(np.sqrt(2), _DATASET_ERROR * stationary))
    return gain, float(ndtr(-gain)) if nearby[middle] > _LINE_SHARE * gained.sum() else 1.0


def _line_test(count: TrackCount, lines: Floats) -> tuple[float, float]:
    """The share of the track within a bin of known lines, and of the band's tracks with as much."""
    peakmap = count.votes.peakmap
    widened = union(lines + np.array([-1, 1]) / peakmap.t_fft)
    sample = count.frequency[:: len(count.frequency) // 256 + 1]
    others = (peakmap.first_bin + np.linspace(0, peakmap.n_bins, 200)) / peakmap.t_fft
    tracks = sample + np.append(0, others - sample.mean())[:, None]
    shares = coverage(widened, tracks, 0.01 / peakmap.t_fft).mean(axis=1)
    return float(shares[0]), float(np.mean(shares >= shares[0] - 1e-9))


def _without_hot_cells(count: TrackCount) -> TrackCount:
    """The count less its clipped cells of power, and those just before and after them."""
    hot = (count.excess + count.votes.mean >= POWER_CLIP * POWER_UNIT - 0.5) & (count.weight > 0)
    return replace(count, weight=count.weight * ~scipy.ndimage.binary_dilation(hot, iterations=2))


def verify(
    source: Source, counts: Sequence[TrackCount], lines: Sequence[Floats], p_value: float
) -> Verdict:
    """Test the track of `source`, given each dataset's count along it and known `lines` (Hz).

    A test fails below `p_value`; that of known lines, when half the track lies on them in every
    dataset that shows the candidate. A loud line that wanders across a signal can make it fail, so
    a track that two datasets still show without its loudest cells is tested again without them.
    """
    verdict = _verdict(source, counts, lines, p_value)
    cooled = [_without_hot_cells(count) for count in counts] if verdict.veto else []
    showing = sum(count.critical_ratio > _SHOWS for count in cooled)
    if showing < 2 or all(
        np.array_equal(a.weight, b.weight) for a, b in zip(counts, cooled, strict=True)
    ):
        return verdict
    again = _verdict(source, cooled, lines, p_value)
    return verdict if again.veto else replace(again, uneven=True)


def _verdict(
    source: Source, counts: Sequence[TrackCount], lines: Sequence[Floats], p_value: float
) -> Verdict:
    seen = [(c, known) for c, known in zip(counts, lines, strict=True) if c.weight.any()]
    if not seen:
        return Verdict(dict.fromkeys(_REASONS, (np.nan, np.nan)), "no data on the track")
    usable = [count for count, _ in seen]
    loudest = max(count.critical_ratio for count in usable)
    showing = [(c, known) for c, known in seen if c.critical_ratio >= min(loudest, loudest / 3)]
    tests = {
        "line": min(_line_test(count, known) for count, known in showing),
        "doppler": min((_doppler_test(count) for count, _ in showing), key=lambda t: (t[1], -t[0])),
        **_model_tests(usable, source),
    }
    window, reasons = power_window(usable), dict(_REASONS)
    uneven = tests["time"][1] < p_value
    if uneven:
        inside = [part for count in usable if (part := within(count, window)).weight.any()]
        if joint_critical_ratio(inside) >= _SIGNIFICANT:
            tests |= _model_tests(inside, source) | {"time": tests["time"]}
            agree = simultaneity(usable) > _SIMULTANEOUS
            reasons["time"] = "" if agree else "detectors see it at different times"
    failed = {name: tests[name][1] < p_value for name in _REASONS}
    failed["line"] = tests["line"][0] > 0.5
    veto = "; ".join(reason for name, reason in reasons.items() if failed[name] and reason)
    return Verdict(tests, veto, window, uneven and not veto)
