"""Taking a star that is no perfect clock out of the bins about another track.

No template predicts its waveform, so each FFT gets an amplitude and a slope of its own.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from fhough.arrays import Bools, Complexes, Floats, Ints
from fhough.sfdb.database import SLICES, Sfdb, sample_phases
from fhough.sfdb.waveform import Adder

_NONE = 1e-9
_LEAST_LEFT = 0.05  # that share is no surer


def _along(vectors: Complexes, unit: Complexes) -> Complexes:
    return np.asarray(unit * np.sum(vectors * unit.conj(), axis=1, keepdims=True))


def remove_tracks(strip: Sfdb, first_bins: Ints, tracks: Iterable[Floats]) -> Complexes:
    """Project out, in place, any wave that stays near one of some phases by `Sampler.cycles`.

    Returns the orthonormal waves (n_waves, n_fft, n_bins) that went.
    """
    units: list[Complexes] = []
    for cycles, envelope in product(tracks, (np.ones(SLICES), sample_phases(SLICES) - 0.5)):
        wave = np.zeros_like(strip.data)
        Adder(replace(strip, data=wave), first_bins).add(cycles, envelope)
        wave = wave - sum(_along(wave, unit) for unit in units)
        units.append(wave / np.linalg.norm(wave, axis=1, keepdims=True).clip(_NONE))
        strip.data[:] -= _along(strip.data, units[-1])
    return np.reshape(units, (len(units), *strip.data.shape))


def share_left(wave: Complexes, units: Complexes, used: Bools) -> Floats:
    """The share (n_fft,) of another star's amplitude that is left, in the samples that are `used`.

    Its `wave` (n_fft, n) and the `units` are samples in time.
    """
    lost = (sum(_along(wave, unit) for unit in units) * wave.conj()).real
    whole = np.sum(np.abs(wave) ** 2 * used, axis=1).clip(_NONE)
    return np.asarray(np.clip(1 - np.sum(lost * used, axis=1) / whole, _LEAST_LEFT, 1))
