"""The probability of a peak (Sec. V), and the choice of its threshold (Sec. XII A).

`theta` is the threshold, and `strength` the paper's lambda.
"""

import math
from typing import Literal

from scipy.integrate import quad
from scipy.special import i0e

Model = Literal["exact", "paper", "corrected"]


def p0(theta: float) -> float:
    """The probability that noise gives a local maximum over the threshold."""
    return math.exp(-theta) - math.exp(-2 * theta) + math.exp(-3 * theta) / 3


def p1(theta: float) -> float:
    """The paper's p1, minus the derivative of p0."""
    return math.exp(-theta) - 2 * math.exp(-2 * theta) + math.exp(-3 * theta)


def slope(theta: float, model: Model = "corrected") -> float:
    """The growth of p_lambda with lambda at 0. The paper puts the signal in the neighbours too."""
    if model == "paper":
        return theta * p1(theta) / 2
    e = math.exp(-theta)
    return theta * (e / 2 - e**2 / 2 + e**3 / 6) + e**2 / 4 - e**3 / 9


def p_lambda(theta: float, strength: float, model: Model = "exact") -> float:
    """The probability of a peak in a signal's bin, whose neighbours hold only noise."""
    if model != "exact":
        return p0(theta) + strength * slope(theta, model)
    signal = math.sqrt(strength / 2)

    def density(x: float) -> float:
        power = math.exp(-((math.sqrt(x) - signal) ** 2)) * i0e(2 * signal * math.sqrt(x))
        return float(power * (1 - math.exp(-x)) ** 2)

    return float(quad(density, max(theta, max(signal - 7, 0) ** 2), theta + (signal + 7) ** 2)[0])


def phi(theta: float, strength: float, model: Model = "exact") -> float:
    """The expected critical ratio of N FFTs, over sqrt(N). The best threshold makes it largest."""
    noise = p0(theta)
    return (p_lambda(theta, strength, model) - noise) / math.sqrt(noise * (1 - noise))
