"""The efficiency curve of a band, and the upper limit that it gives.

Against h0 the curve is shallow, because sources differ so much in how they face the detectors.
Against each source's own expected critical ratio it is a sharp step, which few injections fix.
That step is fitted, and then averaged over a large isotropic population.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fhough.arrays import Floats

_CEILINGS = 1 - np.geomspace(0.0005, 0.7, 20)
_WIDTHS = np.geomspace(0.06, 0.7, 14)  # of the step, in the logarithm of the critical ratio
_DRAWS = 200
# Times the h0 at which the median source is at the step. Beyond, there is no limit.
_LOWEST, _HIGHEST = 0.5, 5.0


@dataclass(frozen=True)
class StepCurves:
    """Curves P(found) = ceiling x Phi(ln(ratio / middle) / width), drawn from their likelihood."""

    middle: Floats  # (n,) an expected critical ratio
    width: Floats  # (n,)
    ceiling: Floats  # (n,)

    def found(self, ratios: Floats) -> Floats:
        """For each curve (n,), the share that it finds of sources with these expected ratios."""
        steps = ndtr(np.log(ratios / self.middle[:, None]) / self.width[:, None])
        return np.asarray(self.ceiling * steps.mean(axis=1))


def fit_efficiency(ratios: Floats, found: Floats) -> StepCurves:
    """The curves that fit injections with these expected critical ratios.

    `found` is 1 or 0 for each, or the chance where that is not known.
    """
    lowest, highest = np.quantile(ratios.clip(1.0), [0.02, 0.98])
    middles = np.geomspace(lowest, highest, 120)
    step = ndtr(np.log(ratios / middles[:, None, None]) / _WIDTHS[:, None])
    chances, found = ((ceiling * step).clip(1e-3) for ceiling in _CEILINGS), found.astype(float)
    log = np.stack([np.log(p) @ found + np.log1p(-p) @ (1 - found) for p in chances], axis=-1)
    weights = np.exp(log - log.max()).ravel()
    draws = np.random.default_rng(0).choice(log.size, _DRAWS, p=weights / weights.sum())
    middle, width, ceiling = np.unravel_index(draws, log.shape)
    return StepCurves(middles[middle], _WIDTHS[width], _CEILINGS[ceiling])


@dataclass(frozen=True)
class Curve:
    """The share of a population that is found, against its amplitude."""

    h0: Floats  # (n,)
    shares: Floats  # (n, n_steps) by each of the fitted steps

    def limit(self, confidence: float) -> tuple[float, float]:
        """The h0 at which the mean share is that, and its standard error; infinite if never."""
        mean = self.shares.mean(axis=1)
        if mean[-1] <= confidence:
            return np.inf, np.inf
        h0 = float(np.interp(confidence, mean, self.h0))
        slope = np.gradient(mean, self.h0).clip(1e-3 * _LOWEST / self.h0[0])
        return h0, float(np.interp(h0, self.h0, self.shares.std(axis=1) / slope))


def population_curve(ratios: Floats, found: Floats, strengths: Floats) -> Curve:
    """That of a population with `strengths`, from injections as `fit_efficiency` takes them."""
    steps = fit_efficiency(ratios, found)
    population = np.quantile(strengths, (np.arange(300) + 0.5) / 300)
    typical = np.sqrt(np.median(steps.middle) / np.median(strengths))
    trials = typical * np.geomspace(_LOWEST, _HIGHEST, 60)
    return Curve(trials, np.array([steps.found(h0**2 * population) for h0 in trials]))
