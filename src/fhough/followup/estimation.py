"""A survivor's parameters and their uncertainties, from the fully coherent F-statistic."""

from dataclasses import replace

import numpy as np

from fhough.arrays import Complexes, Floats
from fhough.followup.fstatistic import Atoms
from fhough.followup.region import SKY
from fhough.physics.coordinates import east_and_north
from fhough.physics.source import Source

_DRAWS = 2000


def physical(amplitudes: Complexes) -> Floats:
    """h0, cos iota, psi in [-pi/4, pi/4) and phase (4, ...) from (alpha, beta) (..., 2)."""
    right, left = (amplitudes[..., 0] + sign * 1j * amplitudes[..., 1] for sign in (1, -1))
    h0 = (np.sqrt(np.abs(right)) + np.sqrt(np.abs(left))) ** 2 / 2
    psi = ((np.angle(right) - np.angle(left)) / 4 + np.pi / 4) % (np.pi / 2) - np.pi / 4
    phase = (np.angle(right) - 2 * psi) % (2 * np.pi)
    return np.array([h0, (np.abs(right) - np.abs(left)) / (2 * h0), psi, phase])


def _track_errors(atoms: Atoms, amplitudes: Complexes, second_spindown: bool) -> dict[str, float]:
    """From the Fisher matrix, with the four amplitudes free."""
    source, patterns, gradient = atoms.source, atoms.patterns, atoms.phase_gradient
    east, north = east_and_north(source.ra, source.dec)
    names = ["ra", "dec", "frequency", "spindown"] + ["spindown2"] * second_spindown
    phases = np.column_stack(
        [gradient[:, SKY] @ east, gradient[:, SKY] @ north, gradient[:, : len(names) - 2]]
    )
    changes = np.hstack([1j * phases * (patterns @ amplitudes)[:, None], patterns, 1j * patterns])
    changes *= np.sqrt(atoms.samples.weights)[:, None]
    scale = np.linalg.norm(changes, axis=0)
    # By singular values: along a ridge, the matrix itself would lose its precision.
    _, sizes, axes = np.linalg.svd(np.vstack([changes.real, changes.imag]) / scale, False)
    errors = np.linalg.norm(axes.T / np.maximum(sizes, 1e-15), axis=1) / scale
    errors[:2] = np.minimum(errors[:2] / [max(np.cos(source.dec), 1e-12), 1], np.pi)
    return dict(zip(names, errors.tolist(), strict=False))


def estimate(atoms: Atoms, second_spindown: bool) -> tuple[Source, dict[str, float]]:
    """The atoms' source with its amplitude parameters, and the standard error of each parameter."""
    _, amplitudes, matrix = atoms.amplitudes()
    h0, cos_iota, psi, phase = best = physical(amplitudes)
    # The map to h0 and cos iota is far from linear near circular polarisation: draw, not derive.
    noise = np.random.default_rng(0).standard_normal((_DRAWS, 4)).view(complex)
    sizes, axes = np.linalg.eigh(matrix)
    noise = noise / np.sqrt(np.maximum(sizes, 1e-9 * sizes[1])) @ axes.T
    spread = physical(amplitudes + noise)[:3] - best[:3, None]
    spread[2] = (spread[2] + np.pi / 4) % (np.pi / 2) - np.pi / 4
    errors = dict(
        zip(("h0", "cos_iota", "psi"), np.sqrt(np.mean(spread**2, 1)).tolist(), strict=True)
    )
    source = replace(atoms.source, h0=h0, cos_iota=cos_iota, psi=psi, phase=phase)
    return source, errors | _track_errors(atoms, amplitudes, second_spindown)
