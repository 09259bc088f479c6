"""The level of Gaussian noise as a step function, with no more steps than the data call for.

A stretch of n samples of mean power p has the log-likelihood -n log p, but for a constant. Each
stretch is cut in half, and each half again, where that gains more than a fixed price. So one pass
finds a glitch of one sample and a change that lasts an hour, and leaves steady noise whole.
"""

import numpy as np

from fhough.arrays import Floats
from fhough.sfdb.thresholds import STEP_PRICE


def _pairs(values: Floats) -> Floats:
    """Sums of neighbours along each row. An odd one at the end stays as it is."""
    sums = values[:, ::2].copy()
    sums[:, : values.shape[1] // 2] += values[:, 1::2]
    return sums


def _cost(power: Floats, count: Floats) -> Floats:
    return np.asarray(count * np.log(power / (count + np.float32(1e-6)) + np.float32(1e-12)))


def best_steps(power: Floats, count: Floats) -> tuple[Floats, Floats]:
    """For each moment (n_rows, n), the summed power and count of the step that it lies in.

    A moment's `power` is that of `count` independent samples; in a gap that is 0.
    """
    finer, best = [], _cost(power, count)
    while power.shape[1] > 1:
        halves = power, count
        power, count, apart = _pairs(power), _pairs(count), _pairs(best) + np.float32(STEP_PRICE)
        together = _cost(power, count)
        finer.append((*halves, apart < together))
        best = np.minimum(apart, together)
    cut = np.ones(power.shape, bool)
    for own_power, own_count, worth_it in reversed(finer):
        ours = np.s_[:, : own_power.shape[1]]  # of each value twice, for the two that it joined
        cut = (cut & worth_it).repeat(2, axis=1)[ours]
        power = np.where(cut, own_power, power.repeat(2, axis=1)[ours])
        count = np.where(cut, own_count, count.repeat(2, axis=1)[ours])
    return power, count
