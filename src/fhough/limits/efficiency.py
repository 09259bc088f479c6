"""The efficiency curve of a band, and the upper limit that it gives.

Against h0 the curve is shallow, because sources differ so much in how they face the detectors.
Against each source's own expected critical ratio it is a sharp step, which few injections fix.
That step is fitted, and then averaged over a large isotropic population.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fhough.arrays import Bools, Floats

_CEILINGS = 1 - np.geomspace(0.0005, 0.7, 20)
_WIDTHS = np.geomspace(0.06, 0.7, 14)  # of the step, in the logarithm of the critical ratio
_DRAWS = 200
_HIGHEST = 5.0  # times the h0 at which the median source is at the step; beyond, there is no limit


@dataclass(frozen=True)
class Efficiency:
    """Curves P(found) = ceiling x Phi(ln(ratio / middle) / width), drawn from their likelihood."""

    middle: Floats  # (n,) an expected critical ratio
    width: Floats  # (n,)
    ceiling: Floats  # (n,)

    def found(self, ratios: Floats) -> Floats:
        """For each curve (n,), the share that it finds of sources with these expected ratios."""
        steps = ndtr(np.log(ratios / self.middle[:, None]) / self.width[:, None])
        return np.asarray(self.ceiling * steps.mean(axis=1))


def fit_efficiency(ratios: Floats, found: Bools) -> Efficiency:
    """The curves that fit injections with these expected critical ratios."""
    lowest, highest = np.quantile(ratios.clip(1.0), [0.02, 0.98])
    middles = np.geomspace(lowest, highest, 120)
    step = ndtr(np.log(ratios / middles[:, None, None]) / _WIDTHS[:, None])
    chances = ((ceiling * step).clip(1e-3) for ceiling in _CEILINGS)
    log = np.stack([np.log(np.where(found, p, 1 - p)).sum(axis=-1) for p in chances], axis=-1)
    weights = np.exp(log - log.max()).ravel()
    draws = np.random.default_rng(0).choice(log.size, _DRAWS, p=weights / weights.sum())
    middle, width, ceiling = np.unravel_index(draws, log.shape)
    return Efficiency(middles[middle], _WIDTHS[width], _CEILINGS[ceiling])


def upper_limit(
    ratios: Floats, found: Bools, strengths: Floats, confidence: float
) -> tuple[float, float]:
    """The h0 at which that share of a population with `strengths` is found, and its standard error.

    The share is the mean over the fitted curves. Both are infinite if it is never reached.
    """
    curves = fit_efficiency(ratios, found)
    population = np.quantile(strengths, (np.arange(300) + 0.5) / 300)
    typical = np.sqrt(np.median(curves.middle) / np.median(strengths))
    trials = typical * np.geomspace(0.5, _HIGHEST, 60)
    shares = np.array([curves.found(h0**2 * population) for h0 in trials])
    mean = shares.mean(axis=1)
    if mean[-1] <= confidence:
        return np.inf, np.inf
    h0 = float(np.interp(confidence, mean, trials))
    errors = shares.std(axis=1) / np.gradient(mean, trials).clip(1e-3 / typical)
    return h0, float(np.interp(h0, trials, errors))
