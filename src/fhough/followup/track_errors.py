"""The errors of a track's parameters, over all fringes that the data allow.

Near the best track the signal is linear in its parameters, and the Fisher matrix gives their
errors. But a long gap hides how many cycles passed in it. Each whole number is a *fringe*: a narrow
peak of the likelihood with parameters of its own. The posterior is the sum of those peaks.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from fhough.arrays import Complexes, Floats
from fhough.followup.fstatistic import Atoms
from fhough.followup.gaps import long_gaps
from fhough.followup.region import Scope, free_axes
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import normalised
from fhough.physics.parameters import SKY
from fhough.physics.signal import direction_of

_DRAWS = 4000
_WIDER = 0.25  # cycles added to the width of a draw, so that the next fringe is always tried
_NUDGE = 1e-6  # rad


def _after_gaps(times: Floats) -> Floats:
    """For each long gap (n, n_gaps), 1 at the times after it. The shortest gap is last."""
    steps, gaps = np.diff(times), long_gaps(times)
    return np.asarray(np.arange(len(times))[:, None] > gaps[np.argsort(-steps[gaps])], float)


def _changes(atoms: Atoms, amplitudes: Complexes, axes: Floats) -> Complexes:
    """Of the signal (n, k) along k `axes`: in its phase, and in the antenna patterns."""
    wave = (atoms.patterns @ amplitudes)[:, None]
    nudged = normalised(direction_of(atoms.source) + _NUDGE * axes[:, SKY])
    a, b = antenna_pattern(atoms.arms, nudged)
    turned = (a * amplitudes[0] + b * amplitudes[1] - wave) / _NUDGE
    return np.asarray(1j * (atoms.phase_gradient @ axes.T) * wave + turned)


def _fringes(upper: Floats, data: Floats) -> tuple[Floats, Floats]:
    """Draws (n_gaps, n) of the cycles missed in each gap, and their weights, which add up to 1.

    A fringe has a chi^2 of |upper @ cycles - data|^2. That matrix is triangular, so each gap is
    drawn given the later ones.
    """
    random = np.random.default_rng(0)
    cycles, logs = np.zeros((len(upper), _DRAWS)), np.zeros(_DRAWS)
    for k in reversed(range(len(upper))):
        centre, error = (data[k] - upper[k] @ cycles) / upper[k, k], 1 / abs(upper[k, k])
        width = np.hypot(error, _WIDER)
        cycles[k] = np.rint(centre + width * random.standard_normal(_DRAWS))
        off = np.abs(cycles[k] - centre)
        chance = ndtr((0.5 - off) / width) - ndtr((-0.5 - off) / width)
        logs -= (off / error) ** 2 / 2 + np.log(chance)
    weights = np.exp(logs - logs.max())
    return cycles, weights / weights.sum()


def _covering(offsets: Floats, weights: Floats, width: float) -> float:
    """The error of a parameter whose posterior is Gaussians of one `width` at `offsets` from it.

    It is the least of which one, two and three hold as much as they would of a single Gaussian.
    """

    def lacking(error: float, multiple: int) -> float:
        outside = ndtr((offsets - multiple * error) / width)
        outside += ndtr((-offsets - multiple * error) / width)
        return float(weights @ outside - 2 * ndtr(-multiple))

    most = np.abs(offsets).max() + 2 * width
    return max(float(brentq(lacking, 0, most, (k,), xtol=1e-6 * width)) for k in (1, 2, 3))


def track_errors(atoms: Atoms, amplitudes: Complexes, scope: Scope) -> dict[str, float]:
    """By the names of the parameters that are free. The four amplitudes are free too."""
    axes, samples, patterns = free_axes(atoms.source, scope), atoms.samples, atoms.patterns
    wave, changes = patterns @ amplitudes, _changes(atoms, amplitudes, np.array([*axes.values()]))
    slips = 2j * np.pi * wave[:, None] * _after_gaps(samples.times)
    rest = samples.values / samples.weights - wave
    columns = [changes, patterns, 1j * patterns, slips, rest[:, None]]
    fit = np.hstack(columns) * np.sqrt(samples.weights)[:, None]
    scale = np.linalg.norm(fit, axis=0)
    # As a triangle: along a ridge, the Fisher matrix itself would lose its precision.
    rows = np.vstack([fit.real / scale, fit.imag / scale, 1e-15 * np.eye(len(scale))])
    upper, n = np.linalg.qr(rows, mode="r") * scale, len(axes) + 4

    cycles, weights = _fringes(upper[n:-1, n:-1], upper[n:-1, -1])
    inverse = np.linalg.inv(upper[:n, :n] / scale[:n]) / scale[:n, None]
    offsets = inverse @ (upper[:n, -1:] - upper[:n, n:-1] @ cycles)
    widths = np.linalg.norm(inverse, axis=1)
    found = {name: _covering(offsets[k], weights, widths[k]) for k, name in enumerate(axes)}
    if not scope.directed:
        found["ra"] = min(found["ra"] / max(np.cos(atoms.source.dec), 1e-12), np.pi)
        found["dec"] = min(found["dec"], np.pi)
    return found
