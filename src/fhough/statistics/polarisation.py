"""The polarisations that the detectors' sum in phase is tried with.

I = |Fa|^2 + |Fb|^2 suits a circular wave. With Q = |Fa|^2 - |Fb|^2 and U = 2 Re(Fa Fb*), the sum
I + Q cos(4 psi) + U sin(4 psi) suits a linear one, the hardest to find. A track's critical ratio is
the best of these, each over its own deviation.
"""

import numpy as np

from fhough.arrays import Floats

_ANGLES = np.arange(7) * 2 * np.pi / 7
POLARISATIONS = np.vstack(
    [[1, 0, 0], np.column_stack([_ANGLES * 0 + 1, np.cos(_ANGLES), np.sin(_ANGLES)])]
)
"""The factors (8, 3) of I, Q and U: for a circular wave, and for seven linear ones."""

_ROUNDING = 1e-4  # of the variance of I: what sums in single precision still resolve well


def variances(moments: Floats) -> Floats:
    """Of each polarisation's sum (..., 8), from the summed products (..., 3, 3) of noise means.

    A track with few cells left can be blind to a linear wave. Its sum and variance then cancel to
    their rounding errors, whose ratio means nothing.
    """
    result = np.einsum("pi,...ij,pj->...p", POLARISATIONS, moments, POLARISATIONS, optimize=True)
    result[..., 0] = np.trace(moments, axis1=-2, axis2=-1) / 2
    return np.asarray(np.maximum(result, _ROUNDING * result[..., :1]))


def coherent_gain(a: Floats, b: Floats, weights: Floats, cos_iota: Floats, psi: Floats) -> Floats:
    """The coherent critical ratio (n_sources,) in the best polarisation, for a unit h0 and gain.

    `a` and `b` (n_parts, n, n_sources) are the antenna patterns times the root of the sensitivity,
    for each detector or part of a segment. Each of the n segments stands for `weights` (n,)
    independent ones.
    """
    aa, bb, ab = np.sum([a * a, b * b, a * b], axis=1)
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    excess = np.zeros((3, *aa.shape))
    for size, (x, y) in (((1 + cos_iota**2) / 2, (cos, sin)), (cos_iota, (-sin, cos))):
        fa, fb = size * (aa * x + ab * y), size * (ab * x + bb * y)
        excess += [fa * fa + fb * fb, fa * fa - fb * fb, 2 * fa * fb]
    means = np.array([aa + bb, aa - bb, 2 * ab])
    moments = np.einsum("ins,jns->sij", means * weights[:, None], means)
    ratios = (weights @ excess).T @ POLARISATIONS.T / np.sqrt(variances(moments).clip(1e-300))
    return np.asarray(ratios.max(axis=1))
