"""A sine and cosine for kernels, in a form that vectorises."""

import math

import numpy as np

from fhough.jit import inline_kernel

_SIN = tuple(np.float32((-1) ** k / math.factorial(2 * k + 1)) for k in range(6))
_COS = tuple(np.float32((-1) ** k / math.factorial(2 * k)) for k in range(7))


@inline_kernel
def phasor(cycles: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2 pi cycles to 1e-6, for a few cycles at most: series at half the angle."""
    x = np.float32(np.pi) * (cycles - np.rint(cycles))
    q, s, c = x * x, _SIN, _COS
    sin = x * (s[0] + q * (s[1] + q * (s[2] + q * (s[3] + q * (s[4] + q * s[5])))))
    cos = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * (c[5] + q * c[6])))))
    return cos * cos - sin * sin, (sin + sin) * cos
