"""The calibration of the Hough count: how a cell's mean vote grows with a signal's strength."""

import functools

import numpy as np

from fhough.arrays import Floats
from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.sfdb.database import sample_phases, window, window_rms

_STRENGTHS = np.geomspace(0.25, 256, 11)
_TRIALS = 20_000
_SAMPLES = 16


@functools.cache
def _table(statistic: str, threshold: float, tukey: float) -> Floats:
    """The excess at `_STRENGTHS`, from simulated tones anywhere within the cell."""
    random, rule, phase = np.random.default_rng(0), VOTE_RULES[statistic], sample_phases(_SAMPLES)
    taper = window(phase, tukey) / window_rms(tukey)
    transform = taper[:, None] * np.exp(-2j * np.pi * np.outer(phase, [-1, 0, 1])) / _SAMPLES**0.5
    noise = random.standard_normal((_TRIALS, 2 * _SAMPLES)).view(complex) @ transform / 2**0.5
    offset = random.uniform(-0.5, 0.5, _TRIALS) / rule.cells_per_bin
    tone = np.exp(2j * np.pi * np.outer(offset, phase)) @ transform / (2 * _SAMPLES) ** 0.5

    def mean_vote(strength: float) -> float:
        # Both signs of the tone, so that the term linear in the noise cancels.
        ratio = np.abs(noise + np.multiply.outer([1, -1], tone) * strength**0.5) ** 2
        return float(rule.unrounded(ratio, threshold)[..., 1].mean())

    return np.asarray(np.subtract([mean_vote(strength) for strength in _STRENGTHS], mean_vote(0)))


def expected_excess(strength: Floats, statistic: str, threshold: float, tukey: float) -> Floats:
    """The mean vote above noise of a cell on the track, for lambda = T_FFT |amplitude|^2 / S."""
    table = _table(statistic, threshold, tukey)
    return np.asarray(np.interp(strength, np.append(0, _STRENGTHS), np.append(0, table)))
