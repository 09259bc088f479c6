"""The kernels of the second stage: products of a track's segments, and their sums by template."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import fast_kernel
from fhough.simd import add_from, largest, splat, store
from fhough.statistics.kernels.track_sums import BATCH
from fhough.statistics.polarisation import POLARISATIONS

SPECTRUM, SEARCHED = 64, 16  # frequencies in a stack's spectrum, and about each template
_LANES = SEARCHED * len(POLARISATIONS)
UNIT = 200  # a critical ratio of 1 as an integer
_SOFT = 3.0  # deviations of a stack, beyond which its value grows only as its root


@fast_kernel
def lag_products(
    series: Floats, slots: Ints, stack: Ints, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each stack's products of Fa and Fb at each lag, those of their noise, and the mean power.

    `series` is from `NetworkPower.series`. The products (stacks, lags, 6, `BATCH`) are the real and
    imaginary parts of Fa Fa*, Fb Fb* and Fa Fb* + Fb Fa*.
    """
    products = np.zeros((stack[-1] + 1, len(weights), 6, BATCH), np.float32)
    moments = np.zeros((stack[-1] + 1, 3, 3, BATCH), np.float32)
    power = np.zeros((2, BATCH), np.float32)
    now, then = np.empty((7, BATCH), np.float32), np.empty((7, BATCH), np.float32)
    sums, earlier = np.empty((6, BATCH), np.float32), np.empty((3, BATCH), np.float32)
    for j in range(len(series)):
        _copy(series[j].ravel(), now.ravel())
        for k in range(BATCH):
            ar, ai, br, bi = now[0, k], now[1, k], now[2, k], now[3, k]
            power[0, k] += ar * ar + ai * ai + br * br + bi * bi
            power[1, k] += now[4, k]
        earlier[:] = 0
        for i in range(max(j - len(weights) + 1, 0), j):
            lag = slots[j] - slots[i]
            if lag >= len(weights) or weights[lag] == 0:
                continue
            _copy(series[i].ravel(), then.ravel())
            square = weights[lag] * weights[lag]
            for k in range(BATCH):
                ar, ai, br, bi = now[0, k], now[1, k], now[2, k], now[3, k]
                cr, ci, dr, di = then[0, k], then[1, k], then[2, k], then[3, k]
                sums[0, k], sums[1, k] = ar * cr + ai * ci, ai * cr - ar * ci
                sums[2, k], sums[3, k] = br * dr + bi * di, bi * dr - br * di
                sums[4, k] = ar * dr + ai * di + br * cr + bi * ci
                sums[5, k] = ai * dr - ar * di + bi * cr - br * ci
                earlier[0, k] += square * then[4, k]
                earlier[1, k] += square * then[5, k]
                earlier[2, k] += square * then[6, k]
            out, flat = products[stack[j], lag].ravel(), sums.ravel()
            for k in range(6 * BATCH):
                out[k] += flat[k]
        ours = moments[stack[j]]
        for p in range(3):
            for q in range(3):
                for k in range(BATCH):
                    ours[p, q, k] += now[4 + p, k] * earlier[q, k]
    return products, moments, power


@fast_kernel
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@fast_kernel
def best_templates(spectra: Floats, scale: Floats, share: Floats, starts: Ints) -> Floats:
    """Rows of (template, frequency, critical ratio), one for each track of a batch.

    `spectra` (n, stacks, frequencies x polarisations) times `scale` (n, the same) add up to
    critical ratios, of whose deviation each stack has a `share`. `starts` (templates, stacks) is
    where each template reads them.
    """
    n, n_stacks, width = spectra.shape
    table, found = np.empty(n_stacks * width, np.int16), np.empty(_LANES, np.int16)
    best, most = np.empty((n, 3)), np.float32(2**15 // n_stacks - 1)
    for k in range(n):
        for b in range(n_stacks):
            values, factors, out = spectra[k, b], scale[k], table[b * width : (b + 1) * width]
            knee = np.float32(_SOFT * UNIT * share[k, b])
            for x in range(width):
                value = values[x] * factors[x]
                soft = np.float32(2) * np.sqrt(knee * max(value, knee)) - knee
                out[x] = np.int32(np.rint(max(min(value, soft, most), -most)))
        top = -(2**15)
        for template in range(len(starts)):
            total = splat(0, _LANES)
            for b in range(n_stacks):
                total = add_from(total, table, starts[template, b])
            if largest(total) > top:
                top = largest(total)
                store(found, 0, total)
                best[k, 0], best[k, 1] = template, np.argmax(found) // len(POLARISATIONS)
        best[k, 2] = top / UNIT
    return best
