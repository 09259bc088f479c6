"""A survivor's parameters and their uncertainties, from the fully coherent F-statistic."""

from dataclasses import replace
from typing import Any

import numpy as np

from fhough.arrays import Complexes, Floats
from fhough.followup.fstatistic import Atoms
from fhough.followup.region import Scope
from fhough.followup.track_errors import track_errors
from fhough.records.results import R

_DRAWS = 4000
_CIRCULAR = np.array([[1, 1j], [1, -1j]])  # from (alpha, beta) to the right and left circular waves


def physical(circular: Complexes) -> Floats:
    """h0, cos iota, psi in [-pi/4, pi/4) and phase (4, ...) from circular amplitudes (2, ...)."""
    right, left = circular
    h0 = (np.sqrt(np.abs(right)) + np.sqrt(np.abs(left))) ** 2 / 2
    psi = ((np.angle(right) - np.angle(left)) / 4 + np.pi / 4) % (np.pi / 2) - np.pi / 4
    phase = (np.angle(right) - 2 * psi) % (2 * np.pi)
    return np.array([h0, (np.abs(right) - np.abs(left)) / (2 * h0), psi, phase])


def _posterior(circular: Complexes, covariance: Complexes) -> tuple[Floats, Floats]:
    """Draws (4, n) of `physical`, and their weights, for an isotropic orientation.

    Near circular polarisation the weaker wave is mostly noise, and its root would raise the most
    likely h0 by up to half. An isotropic prior is flat in that root and its phase.
    """
    random = np.random.default_rng(0)
    weak, strong = np.argsort(np.abs(circular))
    size, variance = abs(circular[weak]), covariance[weak, weak].real
    reach = 3 * np.sqrt(variance)
    roots = random.uniform(np.sqrt(max(size - reach, 0)), np.sqrt(size + reach), _DRAWS)
    turn = random.uniform(-1, 1, _DRAWS) * (np.arcsin(reach / size) if reach < size else np.pi)
    step = circular[weak] * (roots**2 / size * np.exp(1j * turn) - 1)
    follows = covariance[strong, weak] / variance
    own = (covariance[strong, strong] - follows * covariance[weak, strong]).real
    noise = random.standard_normal(2 * _DRAWS).view(complex) * np.sqrt(max(own, 0) / 2)
    steps = np.array([step, follows * step + noise])[[weak, strong]]
    return physical(circular[:, None] + steps), np.exp(-(np.abs(step) ** 2) / variance)


def estimated(row: R, atoms: Atoms, scope: Scope) -> R:
    """The row with the atoms' amplitude parameters, and every parameter's standard error."""
    _, amplitudes, matrix = atoms.amplitudes()
    sizes, axes = np.linalg.eigh(matrix)
    factor = _CIRCULAR @ axes * np.sqrt(2 / np.maximum(sizes, 1e-9 * sizes[1]))
    draws, weights = _posterior(_CIRCULAR @ amplitudes, factor @ factor.conj().T)
    h0, cos_iota = np.average(draws[:2], 1, weights)
    psi, phase = physical(_CIRCULAR @ amplitudes)[2:]
    spread = draws[:3] - np.array([[h0], [cos_iota], [psi]])
    spread[2] = (spread[2] + np.pi / 4) % (np.pi / 2) - np.pi / 4
    h0_error, cos_iota_error, psi_error = np.sqrt(np.average(spread**2, 1, weights)).tolist()
    free = track_errors(atoms, amplitudes, scope)
    errors: dict[str, Any] = {f"{name}_error": error for name, error in free.items()}
    return replace(
        row,
        h0=float(h0),
        cos_iota=float(cos_iota),
        psi=float(psi),
        phase=float(phase),
        h0_error=h0_error,
        cos_iota_error=cos_iota_error,
        psi_error=psi_error,
        **errors,
    )
