"""The sensitivity to expect in Gaussian noise, before any search."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fhough.arrays import Floats
from fhough.config.schema import SearchSettings
from fhough.peakmap.vote_rules import POWER_UNIT
from fhough.peakmap.votes import Votes
from fhough.physics.antenna import antenna_pattern
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import from_equatorial
from fhough.physics.motion import detector_state
from fhough.statistics.choice import statistic_for
from fhough.statistics.demodulation import DEMODULATED_GAIN
from fhough.statistics.expected import signal_power
from fhough.statistics.interface import BandData
from fhough.statistics.polarisation import coherent_gain
from fhough.statistics.response import expected_excess
from fhough.templates.grid import SearchGrid
from fhough.theory.detection import cr_threshold
from fhough.theory.peaks import p0
from fhough.theory.sensitivity import h0_min

_GRID_EFFICIENCY = 0.87  # of a signal's critical ratio, at the best template of the coarse grid
# A signal has many correlated templates and sky points, and any one may be a sub-band's first or
# second. That is worth this many deviations: fitted to injections in runs of 7 to 365 days.
_MANY_CHANCES = 1.3
_COHERENT_CHANCES = 1.0  # the same for the coherent search
_OVERLAP_VARIANCE = {"peaks": 1.13, "power": 1.26}  # of a count of interlaced FFTs
_LONG_OVERLAP = 1.5  # the same for demodulated segments
_SMALL_DISC = 0.1  # rad
_HOURS = 12  # samples of the sidereal day
_LOCKS = 1e4  # s over which a detector's being on or off stays alike


@dataclass(frozen=True)
class Exposure:
    """What one dataset brings to a band."""

    detector: str
    grid: SearchGrid
    asd: float  # 1/sqrt(Hz)
    n_fft: float
    tukey: float  # the window; FFTs that have one are taken to be interlaced

    @classmethod
    def of(cls, votes: Votes, grid: SearchGrid) -> "Exposure":
        """Of real data: the steady noise that would give the same critical ratio."""
        peakmap = votes.peakmap
        asd = float(np.sum(votes.sensitivity**2) / np.sum(peakmap.live**2)) ** -0.25
        return cls(peakmap.detector, grid, asd, float(np.sum(peakmap.live**2)), peakmap.tukey)

    @property
    def threshold(self) -> float:
        """CR_thr: one candidate is selected from the templates of a sub-band."""
        grid = self.grid
        fine = (grid.band[1] - grid.band[0]) * grid.fine_per_hertz
        return cr_threshold(grid.sub_band_count(grid.whole_sky) / fine / grid.per_slice)


def joint_asd(exposures: Sequence[Exposure]) -> float:
    """The root of the harmonic mean of the datasets' PSDs. Over h0, it is the sensitivity depth."""
    return float(np.mean([exposure.asd**-2 for exposure in exposures]) ** -0.5)


@dataclass(frozen=True)
class Prediction:
    """Two amplitudes h0 for one confidence."""

    paper: float  # of a source of average strength, in the best dataset, by the paper's formula
    population: float  # at which that share of an isotropic population is found


@functools.cache
def _sources(dec: float | None) -> tuple[Floats, Floats, Floats]:
    """A grid of declination, cos iota and psi for an isotropic population, or one at `dec`."""
    steps = (np.arange(12) + 0.5) / 12
    sin_dec, cos_iota, psi = (
        x.ravel() for x in np.meshgrid(steps, steps, steps[::2] * np.pi / 2 + np.pi / 48)
    )
    if dec is not None:  # the declinations' places go to finer steps of inclination
        return np.full(len(psi), dec), cos_iota + (sin_dec - 0.5) / len(steps), psi
    return np.arcsin(sin_dec * (-1) ** np.arange(len(sin_dec))), cos_iota, psi


def _declination(grid: SearchGrid) -> float | None:
    """That of a search of one position or a small disc."""
    region = grid.settings.sky
    return region.dec if region and region.radius < _SMALL_DISC else None


@functools.cache
def _patterns(detector: str, dec: float | None) -> tuple[Floats, Floats]:
    """a and b (hours, sources) of that population."""
    state = detector_state(detector, 1e9 + np.arange(_HOURS) * SIDEREAL_DAY / _HOURS)
    return antenna_pattern(state.arms, from_equatorial(0 * _sources(dec)[0], _sources(dec)[0]))


@functools.cache
def _population(detector: str, dec: float | None) -> tuple[Floats, Floats]:
    """Its weights and |amplitude|^2 (hours, sources)."""
    a, b = _patterns(detector, dec)
    weights = a * a + b * b
    return weights / np.sqrt(np.mean(weights**2, axis=0)), signal_power(a, b, *_sources(dec)[1:])


def _coherent_ratios(exposures: Sequence[Exposure]) -> Floats:
    """Each source's critical ratio over h0^2, if the detectors' gaps are independent."""
    grid, detectors = exposures[0].grid, list(dict.fromkeys(e.detector for e in exposures))
    n_segments, dec = 2 * grid.t_obs / grid.t_fft, _declination(grid)
    ours = [[e for e in exposures if e.detector == name] for name in detectors]
    n_fft = np.array([sum(e.n_fft for e in each) for each in ours])
    sensitivity = np.sqrt([sum(e.n_fft / e.asd**4 for e in each) for each in ours] / n_fft)
    on = np.array(list(itertools.product((0, 1), repeat=len(detectors))))
    duty = np.minimum(n_fft / n_segments / grid.length, 1)
    weights = np.repeat(np.prod(np.where(on, duty, 1 - duty), axis=1), _HOURS) * n_segments / _HOURS
    gain = expected_excess(np.array(0.25), "power", 0, exposures[0].tukey) / 0.25 / POWER_UNIT
    gain /= math.sqrt(_OVERLAP_VARIANCE["power"])
    patterns = np.array([_patterns(name, dec) for name in detectors])
    if grid.length > 1:
        # A long segment evens out gaps and the antenna pattern.
        x, gain = grid.t_fft / _LOCKS, np.array(DEMODULATED_GAIN)
        on = duty + (on - duty) * math.sqrt(2 * (x + math.expm1(-x))) / x
        hours = np.rint(np.linspace(-0.5, 0.5, 200) * grid.t_fft / SIDEREAL_DAY * _HOURS) % _HOURS
        parts = zip(*np.unique(hours.astype(int), return_counts=True), strict=True)
        patterns = np.concatenate(
            [np.roll(patterns, k, 2) * (n / len(hours)) ** 0.5 for k, n in parts]
        )
    roots = np.repeat(np.sqrt(on * sensitivity / sensitivity.max()).T, _HOURS, axis=1)[..., None]
    roots = np.tile(roots, (len(patterns) // len(detectors), 1, 1))
    a, b = np.tile(patterns, (len(on), 1)).transpose(1, 0, 2, 3) * roots
    gained = coherent_gain(a, b, weights, *_sources(dec)[1:])
    return np.asarray(gained * gain * grid.t_fft * sensitivity.max())


def _selected(exposure: Exposure, search: SearchSettings, h0: float) -> Floats:
    """The probability that each source of the population passes the threshold."""
    weights, power = _population(exposure.detector, _declination(exposure.grid))
    strength = (h0 / exposure.asd) ** 2 * exposure.grid.t_fft * power
    excess = expected_excess(strength, search.statistic, search.peak_threshold, exposure.tukey)
    p = p0(search.peak_threshold)
    variance = p * (1 - p) if search.statistic == "peaks" else POWER_UNIT**2
    variance *= _OVERLAP_VARIANCE[search.statistic] if exposure.tukey > 0.1 else 1
    ratio = (
        _GRID_EFFICIENCY * np.mean(weights * excess, axis=0) * math.sqrt(exposure.n_fft / variance)
    )
    return np.asarray(ndtr(ratio + _MANY_CHANCES - exposure.threshold))


def _coincident(exposures: Sequence[Exposure], search: SearchSettings) -> Callable[[float], float]:
    """The share of the population that two datasets select, for an h0."""

    def found(h0: float) -> float:
        none, one = np.ones(1), np.zeros(1)
        for exposure in exposures:
            p = _selected(exposure, search, h0)
            none, one = none * (1 - p), one * (1 - p) + none * p
        return float(np.mean(1 - none - (one if len(exposures) > 1 else 0)))

    return found


def _in_phase(exposures: Sequence[Exposure]) -> Callable[[float], float]:
    """The share that the coherent search keeps for its second stage."""
    grid, ratios = exposures[0].grid, _GRID_EFFICIENCY * _coherent_ratios(exposures)
    threshold = cr_threshold(min(grid.kept_per_hertz / grid.per_sky_point / grid.whole_sky, 0.1))
    if grid.length > 1:  # a sum of few segments has a skewness of 2 over the root of their number
        independent = max(e.n_fft for e in exposures) / grid.length / _LONG_OVERLAP
        threshold += (threshold**2 - 1) / (3 * math.sqrt(independent))
    return lambda h0: float(np.mean(ndtr(ratios * h0**2 + _COHERENT_CHANCES - threshold)))


def predict(
    exposures: Sequence[Exposure], search: SearchSettings, confidence: float = 0.95
) -> Prediction:
    """The sensitivity of one band."""
    paper = min(
        h0_min(
            e.asd**2,
            e.grid.t_fft,
            e.n_fft / e.grid.length,
            e.threshold,
            confidence,
            search.peak_threshold,
        )
        for e in exposures
    )
    low, high = paper / 4, paper * 1024
    found = (
        _in_phase(exposures) if search.statistic == "coherent" else _coincident(exposures, search)
    )
    for _ in range(14):
        h0 = math.sqrt(low * high)
        low, high = (low, h0) if found(h0) > confidence else (h0, high)
    return Prediction(paper, math.sqrt(low * high) if high < paper * 1024 else math.inf)


def predict_band(datasets: Sequence[BandData], search: SearchSettings) -> float | None:
    """The population's h0 at 95% for a band's measured noise; None if it has too few data."""
    exposures = [Exposure.of(each.votes(), each.grid) for each in datasets if each.votes().usable]
    statistic = statistic_for(search.statistic, datasets[0].grid)
    if len(exposures) < statistic.datasets_needed(len(datasets)):
        return None
    h0 = predict(exposures, search).population
    return h0 if math.isfinite(h0) else None
