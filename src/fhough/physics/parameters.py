"""The parameters that fix a track: the spin's axes, and a direction (Sec. II).

A star's frequency is a Taylor series in time, with one axis for each term. Whatever depends on
their number follows from `SPIN_AXES`: tracks and phases, the grid's steps, the distance between
candidates, and the follow-up's metrics and errors.

*Spins* are values (..., `N_SPINS`) along those axes, in Hz, Hz/s and so on. An *offset*
(..., `N_OFFSETS`) is a change of the spins, followed by that of the direction's unit vector.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fhough.arrays import Array, Floats


class Axis(NamedTuple):
    """One derivative of the frequency."""

    order: int
    name: str  # of its field in a `Source` and a candidate, and of its column
    key: str  # in a config
    words: str

    @property
    def unit(self) -> str:
        """In plain text, as Hz/s^2."""
        return "Hz" + "/s" * (self.order > 0) + f"^{self.order}" * (self.order > 1)


SPIN_AXES = (
    Axis(0, "frequency", "frequency", "frequency"),
    Axis(1, "spindown", "spindown", "spin-down"),
    Axis(2, "spindown2", "second_spindown", "second spin-down"),
)

HIGHER_AXES = SPIN_AXES[2:]
"""Those beyond the plane of a Hough map. A search has them only if its config gives a range."""

N_SPINS = len(SPIN_AXES)
N_OFFSETS = N_SPINS + 3
SPINS, SKY = slice(N_SPINS), slice(N_SPINS, N_OFFSETS)
"""The two parts of an offset."""

FACTORIALS = np.array([math.factorial(k) for k in range(N_SPINS + 1)], float)


def spins_of(holder: Any) -> Floats:
    """The spins of a source, a row or a candidate; or those (n, N_SPINS) of n candidates."""
    if isinstance(holder, np.ndarray | np.void):
        return np.stack([holder[axis.name] for axis in SPIN_AXES], axis=-1, dtype=float)
    return np.array([getattr(holder, axis.name) for axis in SPIN_AXES], float)


def named(spins: Iterable[float]) -> dict[str, Any]:
    """Spins by the names of their fields."""
    return {axis.name: float(value) for axis, value in zip(SPIN_AXES, spins, strict=True)}


def set_spins(candidates: Array, spins: Floats) -> None:
    """Write spins (n, N_SPINS) into n candidates."""
    for axis in SPIN_AXES:
        candidates[axis.name] = spins[:, axis.order]


def frequency_at(spins: Floats, elapsed: Floats | float) -> Floats:
    """The star's own frequency (Hz), `elapsed` s after the time of its spins."""
    total = spins[..., -1]
    for order in reversed(range(spins.shape[-1] - 1)):
        total = spins[..., order] + elapsed * total / (order + 1)
    return total


def cycles_at(spins: Floats, elapsed: Floats | float) -> Floats:
    """The cycles that it has made by then."""
    total = np.zeros(())
    for order in reversed(range(N_SPINS)):
        total = elapsed * (spins[..., order] / FACTORIALS[order + 1] + total)
    return total


def spins_at(spins: Floats, elapsed: float) -> Floats:
    """Its spins (N_SPINS,) by then."""
    return np.array([frequency_at(spins[order:], elapsed) for order in range(N_SPINS)])


def frequency_terms(elapsed: Floats) -> Floats:
    """The frequency (n, N_SPINS) that a unit of each spin has added after n times."""
    return np.column_stack([elapsed**k / FACTORIALS[k] for k in range(N_SPINS)])


def cycle_terms(elapsed: Floats) -> Floats:
    """The same in cycles."""
    return np.column_stack([elapsed**k / FACTORIALS[k] for k in range(1, N_SPINS + 1)])


def higher_drift(spins: Floats, elapsed: Floats) -> Floats:
    """What the `HIGHER_AXES` alone have added to the frequency after n times, Hz."""
    return np.asarray(frequency_terms(elapsed)[:, 2:] @ spins[2:])


def independent_spins(lever: float, span: float) -> Floats:
    """The matrix from spins to those that a run of `span` s measures independently.

    The run's middle is `lever` s after the time of the spins. Over it, a track is a sum of Legendre
    polynomials. Each is named by its highest term, so the first is the mean frequency.
    """
    shift = np.column_stack([spins_at(unit, lever) for unit in np.eye(N_SPINS)])
    scale, legendre = (span / 2) ** np.arange(N_SPINS) / FACTORIALS[:-1], np.zeros(shift.shape)
    for k in range(N_SPINS):
        legendre[: k + 1, k] = np.polynomial.legendre.poly2leg(np.eye(N_SPINS)[k]) * scale[k]
    return np.asarray(legendre / np.diag(legendre)[:, None] @ shift)


def spin_steps(t_fft: float, span: float) -> Floats:
    """The step along each axis that moves a track as much, rms, as one bin over the span does."""
    first, steps = 1 / (t_fft * span), [1 / t_fft]  # the frequency's own step is a whole bin
    for k in range(1, N_SPINS):
        # The Legendre polynomial of a unit has an rms of span^k k! / (2k)! / sqrt(2k + 1).
        ratio = math.sqrt((2 * k + 1) * math.perm(2 * k, k) ** 2 / 12)
        steps.append(ratio * first / span ** (k - 1))
    return np.array(steps)
