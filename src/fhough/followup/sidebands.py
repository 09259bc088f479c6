"""Sidereal sidebands: templates whole cycles a day from a signal, which match most of its power.

The turning antenna pattern moves a signal's power by up to two cycles a day, and the free
amplitudes of a template can move it as far again. Near a celestial pole, a circular wave and its
mirror image four cycles a day away are nearly the same. A search may find either.
"""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats
from fhough.followup.baseband import Baseband
from fhough.followup.fstatistic import Atoms, SummedTwoF, atoms_of
from fhough.followup.gaps import long_gaps
from fhough.followup.region import Scope, free_axes, moved
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import normalised
from fhough.physics.parameters import N_OFFSETS, SKY
from fhough.physics.signal import direction_of
from fhough.physics.source import Source

SIDEBANDS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]) / SIDEREAL_DAY
"""Their distances from the signal, Hz."""

SIDEBAND_ATOM = 900.0
"""The time (s) over which data may be summed first; the farthest then loses 0.6%."""


def best_sideband(data: Sequence[Baseband], source: Source, length: float) -> Source:
    """The one of `source` and its sidebands with most 2F in segments of `length` s."""
    atoms = atoms_of(data, source, SIDEBAND_ATOM)
    offsets = np.outer(SIDEBANDS, np.eye(N_OFFSETS)[0])
    excess = SummedTwoF(atoms, atoms.samples.times[0], length).excess(offsets)
    return moved(source, offsets[np.argmax(excess)])


def sidebands_of_runs(atoms: Atoms, scope: Scope) -> Floats:
    """Offsets (n, N_OFFSETS) that move one run to a sideband, or all.

    A slight change of spin-down and direction joins different sidebands across long gaps.
    """
    axes = np.array([*free_axes(atoms.source, scope).values()])
    run = np.searchsorted(long_gaps(atoms.samples.times), np.arange(len(atoms.elapsed)))
    inside, weight = np.eye(run[-1] + 1)[run], np.sqrt(atoms.samples.weights)[:, None]
    # Fit the phase that a hertz adds in one run. Each run has a free phase besides.
    design = weight * np.hstack([atoms.phase_gradient @ axes.T, inside])
    scale = np.linalg.norm(design, axis=0)
    fitted = np.linalg.lstsq(design / scale, weight * inside * atoms.phase_gradient[:, :1])[0]
    per_hertz = np.vstack([(fitted.T / scale)[:, : len(axes)] @ axes, np.eye(1, N_OFFSETS)])
    offsets = np.vstack([each * per_hertz for each in SIDEBANDS[1:]])
    if not scope.directed:
        direction = direction_of(atoms.source)
        offsets[:, SKY] = normalised(direction + offsets[:, SKY]) - direction
    return offsets


def less_sidebands(apart: Floats) -> Floats:
    """Differences of tracks (..., n) in Hz, less the sideband that explains most of each."""
    nearest = np.abs(apart.mean(axis=-1, keepdims=True) - SIDEBANDS).argmin(axis=-1)
    return np.asarray(apart - SIDEBANDS[nearest][..., None])
