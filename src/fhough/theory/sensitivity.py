"""The paper's sensitivity (Sec. XII C and D, Appendix B). `psd` is one-sided, in 1/Hz.

These are for a signal of average strength. To find 95% of an isotropic population takes more:
see `fhough.limits.prediction`.
"""

import math

from scipy.special import chndtrinc, ndtri

from fhough.theory.peaks import Model, p0, slope

_MEAN_POWER = 4 / 25  # of the antenna pattern and polarisation, for h0 = 1
_MEAN_IN_BIN = 2.4308 / math.pi  # of sinc^2 over a bin


def mean_lambda(h0: float, psd: float, t_fft: float) -> float:
    """A signal's lambda, averaged over sky, polarisation and its place within a bin."""
    return _MEAN_POWER * _MEAN_IN_BIN * h0**2 * t_fft / psd


def lambda_coefficient(
    cr_threshold: float, confidence: float = 0.95, theta: float = 2.5, model: Model = "paper"
) -> float:
    """Lambda_1: the smallest detectable lambda is Lambda_1 / sqrt(N)."""
    spread = math.sqrt(p0(theta) * (1 - p0(theta)))
    return spread / slope(theta, model) * (cr_threshold + float(ndtri(confidence)))


def lambda_min(
    n_fft: float,
    cr_threshold: float,
    confidence: float = 0.95,
    theta: float = 2.5,
    model: Model = "paper",
) -> float:
    """The smallest lambda that passes the threshold with probability `confidence`."""
    return lambda_coefficient(cr_threshold, confidence, theta, model) / math.sqrt(n_fft)


def h0_coefficient(cr_threshold: float, confidence: float = 0.95, theta: float = 2.5) -> float:
    """Lambda: the smallest detectable h0 is Lambda N^(-1/4) sqrt(psd / T_FFT)."""
    return math.sqrt(lambda_coefficient(cr_threshold, confidence, theta) / mean_lambda(1, 1, 1))


def h0_min(
    psd: float,
    t_fft: float,
    n_fft: float,
    cr_threshold: float,
    confidence: float = 0.95,
    theta: float = 2.5,
) -> float:
    """The smallest h0 of average strength that passes the threshold in one dataset."""
    coefficient = h0_coefficient(cr_threshold, confidence, theta)
    return float(coefficient * n_fft**-0.25 * math.sqrt(psd / t_fft))


def optimal_lambda_min(false_alarm: float, confidence: float = 0.95) -> float:
    """The smallest lambda that one periodogram of the whole run detects, over S_thr = -ln(P_fa)."""
    return float(chndtrinc(-2 * math.log(false_alarm), 2, 1 - confidence))


def loss_against_optimal(
    h0_coefficient: float, optimal_lambda: float, t_obs: float, t_fft: float
) -> float:
    """R: the Hough search's h0_min over the optimal search's, with interlaced FFTs."""
    hough = h0_coefficient * (2 * t_obs / t_fft) ** -0.25 / math.sqrt(t_fft)
    return float(hough / math.sqrt(optimal_lambda / mean_lambda(1, 1, t_obs)))
