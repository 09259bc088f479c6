"""The efficiency curve of a band, and the upper limit that it gives.

Against h0 the curve is shallow, because sources differ so much in how they face the detectors.
Against each source's own expected critical ratio it is a sharp step, which few injections fix.
That step is fitted, and then averaged over a large isotropic population.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fhough.arrays import Bools, Floats

_CEILINGS = 1 - np.append(0, np.geomspace(0.005, 0.7, 16))
_WIDTHS = np.geomspace(0.06, 0.7, 14)  # of the step, in the logarithm of the critical ratio
_DRAWS = 200
_HIGHEST = 5.0  # times the h0 at which the median source is at the step; beyond, there is no limit


@dataclass(frozen=True)
class Efficiency:
    """P(found) = ceiling x Phi(ln(ratio / middle) / width), for an expected critical `ratio`."""

    middle: float
    width: float
    ceiling: float

    def __call__(self, ratio: Floats) -> Floats:
        return np.asarray(self.ceiling * ndtr(np.log(ratio / self.middle) / self.width))

    def h0_at(self, confidence: float, strengths: Floats) -> float:
        """The h0 at which that share of a population with `strengths` is found, or infinity."""
        trials = np.sqrt(self.middle / np.median(strengths)) * np.geomspace(0.5, _HIGHEST, 60)
        found = self(trials[:, None] ** 2 * strengths).mean(axis=1)
        return float(np.interp(confidence, found, trials, right=np.inf))


def fit_efficiency(ratios: Floats, found: Bools) -> tuple[Efficiency, list[Efficiency]]:
    """The most likely curve for injections with these expected critical ratios, and its rivals.

    The rivals are drawn from the likelihood, and their spread is the curve's uncertainty.
    """
    lowest, highest = np.quantile(ratios.clip(1.0), [0.02, 0.98])
    middles = np.geomspace(lowest, highest, 120)
    step = ndtr(np.log(ratios / middles[:, None, None]) / _WIDTHS[:, None])
    chances = ((ceiling * step).clip(1e-3, 1 - 1e-9) for ceiling in _CEILINGS)
    log = np.stack([np.log(np.where(found, p, 1 - p)).sum(axis=-1) for p in chances], axis=-1)
    weights = np.exp(log - log.max()).ravel()
    draws = np.random.default_rng(0).choice(log.size, _DRAWS, p=weights / weights.sum())
    curves = [
        Efficiency(float(middles[i]), float(_WIDTHS[j]), float(_CEILINGS[k]))
        for i, j, k in zip(
            *np.unravel_index(np.append(np.argmax(log), draws), log.shape), strict=True
        )
    ]
    return curves[0], curves[1:]


def upper_limit(
    ratios: Floats, found: Bools, strengths: Floats, confidence: float
) -> tuple[float, float]:
    """h0 and its standard error; both infinite if the band is too disturbed for a limit."""
    best, rivals = fit_efficiency(ratios, found)
    population = np.quantile(strengths, (np.arange(300) + 0.5) / 300)
    limits = np.sort([curve.h0_at(confidence, population) for curve in rivals])
    low, high = limits[int(0.16 * _DRAWS)], limits[int(0.84 * _DRAWS)]
    h0 = best.h0_at(confidence, population)
    if not (found.any() and np.isfinite(h0) and np.isfinite(high)):
        return np.inf, np.inf
    return h0, float(high - low) / 2
