"""Sidereal sidebands: templates whole cycles a day from a signal, which match most of its power.

The turning antenna pattern moves a signal's power by up to two cycles a day, and the free
amplitudes of a template can move it as far again. Near a celestial pole, a circular wave and its
mirror image four cycles a day away are nearly the same. A search may find either.
"""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats
from fhough.followup.baseband import Baseband
from fhough.followup.fstatistic import Statistic, atoms_of
from fhough.followup.region import moved
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.source import Source

SIDEBANDS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]) / SIDEREAL_DAY
"""Their distances from the signal, Hz."""

_ATOM = 900.0  # s; the farthest loses 0.6% within one


def best_sideband(data: Sequence[Baseband], source: Source, length: float) -> Source:
    """The one of `source` and its sidebands with most 2F in segments of `length` s."""
    atoms, offsets = atoms_of(data, source, _ATOM), np.outer(SIDEBANDS, np.eye(6)[0])
    excess = Statistic(atoms, atoms.samples.times[0], length).excess(offsets)
    return moved(source, offsets[np.argmax(excess)])


def less_sidebands(apart: Floats) -> Floats:
    """Differences of tracks (..., n) in Hz, less the sideband that explains most of each."""
    nearest = np.abs(apart.mean(axis=-1, keepdims=True) - SIDEBANDS).argmin(axis=-1)
    return np.asarray(apart - SIDEBANDS[nearest][..., None])
