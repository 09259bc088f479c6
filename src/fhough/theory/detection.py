"""False alarms, dismissals and thresholds for a count of N independent FFTs (Sec. XII B)."""

import math

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri

from fhough.arrays import Floats
from fhough.theory.peaks import Model, p0, p_lambda


def cr_threshold(false_alarm: float) -> float:
    """CR_thr for a false-alarm probability, which is N_cand / N_tot."""
    return float(-ndtri(false_alarm))


def count_threshold(n_fft: float, false_alarm: float, theta: float = 2.5) -> float:
    """n_thr, in the Gaussian approximation."""
    p = p0(theta)
    return n_fft * p + math.sqrt(n_fft * p * (1 - p)) * cr_threshold(false_alarm)


def _at_least(count: float, n_fft: int, p: float, gaussian: bool) -> float:
    if gaussian:
        return float(ndtr((n_fft * p - count) / math.sqrt(n_fft * p * (1 - p))))
    return float(bdtrc(math.ceil(count) - 1, n_fft, p))


def false_alarm(count: float, n_fft: int, theta: float = 2.5, *, gaussian: bool = False) -> float:
    """The probability that noise reaches `count`: binomial, or in the Gaussian approximation."""
    return _at_least(count, n_fft, p0(theta), gaussian)


def false_dismissal(
    count: float,
    n_fft: int,
    strength: float,
    theta: float = 2.5,
    model: Model = "exact",
    *,
    gaussian: bool = False,
) -> float:
    """The probability that a signal of lambda = `strength` stays below `count`."""
    return 1 - _at_least(count, n_fft, p_lambda(theta, strength, model), gaussian)


def roc(
    false_alarms: Floats, n_fft: int, strength: float, theta: float = 2.5, model: Model = "exact"
) -> Floats:
    """The detection probability at each false-alarm probability, in the Gaussian approximation."""
    p = p_lambda(theta, strength, model)
    counts = [count_threshold(n_fft, each, theta) for each in false_alarms]
    return np.array([_at_least(count, n_fft, p, gaussian=True) for count in counts])
