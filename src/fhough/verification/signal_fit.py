"""Three tests that compare a track's count with that of the signal that fits it best.

The count is split by dataset, time or sidereal time. A template is never exactly on the signal, and
a loud signal shows that clearly. So each part is allowed a relative error beside its noise, and the
signal may come from a neighbouring direction, which makes the p-values conservative.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from fhough.arrays import Floats
from fhough.jit import kernel
from fhough.physics.antenna import antenna_pattern
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import east_and_north, normalised
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.statistics.number_count import TrackCount
from fhough.statistics.response import expected_excess
from fhough.templates.sky import doppler_bins
from fhough.verification import thresholds

_PARTS = 8  # of the run, and of the sidereal day
_BY_TIME, _BY_HOUR = np.repeat(np.eye(_PARTS), _PARTS, 0), np.tile(np.eye(_PARTS), (_PARTS, 1))
_WHOLE = np.ones((_PARTS**2, 1))
_STRENGTHS = np.geomspace(1e-3, 1e3, 48)  # the mean lambda of the trial signals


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
    result = np.zeros((len(expected), len(thresholds.EFFICIENCIES)))
    for i in range(len(expected)):
        for e, efficiency in enumerate(thresholds.EFFICIENCIES):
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


def fit_tests(counts: Sequence[TrackCount], source: Source) -> dict[str, tuple[float, float]]:
    """Each test's chi^2 and p-value, from each dataset's count."""
    datasets = [_Parts.of(count, source) for count in counts]
    unit = np.mean([np.sum(parts.response[-1] * parts.weight) for parts in datasets])
    amplitude, time, sidereal = [], [], []
    for count, parts in zip(counts, datasets, strict=True):
        peakmap = count.votes.peakmap
        strength = parts.response[:, None] * (_STRENGTHS / unit)[:, None, None]
        model = parts.weight * expected_excess(
            strength, peakmap.statistic, peakmap.threshold, peakmap.tukey
        )
        amplitude.append(_chi_square(parts, model, _WHOLE, thresholds.DATASET_ERROR))
        time.append(_chi_square(parts, model, _BY_TIME, thresholds.PART_ERROR).min())
        sidereal.append(_chi_square(parts, model, _BY_HOUR, thresholds.PART_ERROR).min(axis=(1, 2)))
    n = len(counts)
    found = {
        "amplitude": (np.sum(amplitude, axis=0).min(), n - 1),
        "time": (np.sum(time), n * (_PARTS - 1)),
        "sidereal": (np.sum(sidereal, axis=0).min(), n * (_PARTS - 1) - 2),
    }
    return {k: (float(x), float(chdtrc(dof, x)) if dof else 1.0) for k, (x, dof) in found.items()}
