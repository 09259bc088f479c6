"""Taking a star that is no perfect clock out of the bins about another track.

No template predicts its waveform, so each FFT gets an amplitude and a slope of its own.
"""

from dataclasses import replace

import numpy as np

from fhough.arrays import Complexes, Floats, Ints
from fhough.sfdb.database import SLICES, Sfdb, sample_phases
from fhough.sfdb.waveform import Adder


def _along(vectors: Complexes, unit: Complexes) -> Complexes:
    return np.asarray(unit * np.sum(vectors * unit.conj(), axis=1, keepdims=True))


def remove_track(strip: Sfdb, first_bins: Ints, cycles: Floats) -> Floats:
    """Project out, in place, any wave that stays near the phase `cycles` of a `Sampler`.

    Returns the share of each cell (n_fft, n_bins) that went with it.
    """
    units: list[Complexes] = []
    for envelope in (np.ones(SLICES), sample_phases(SLICES) - 0.5):
        wave = np.zeros_like(strip.data)
        Adder(replace(strip, data=wave), first_bins).add(cycles, envelope)
        wave = wave - sum(_along(wave, unit) for unit in units)
        units.append(wave / np.linalg.norm(wave, axis=1, keepdims=True).clip(1e-9))
        strip.data[:] -= _along(strip.data, units[-1])
    return np.asarray(np.sum(np.abs(units) ** 2, axis=0))
