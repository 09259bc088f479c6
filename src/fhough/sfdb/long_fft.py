"""Fourier transforms of millions of real samples, about twice as fast as one call of scipy's.

That uses vectors only across several transforms, and misses the cache in a long one. So the samples
are laid out as a matrix, which is transformed along each axis in turn, with phase factors between.
"""

import functools
import math

import numpy as np
import scipy.fft

from fhough.arrays import Complexes, Floats

_ROWS = 256
# Rows of a multiple of so many columns push each other out of the cache. They are copied in strips.
_CLASHING, _STRIP, _SPARE = 512, 1040, 8
_SHORTEST = 2**16


def _rows(n: int, dtype: np.dtype) -> int:
    """Of the matrix, which must have an even number of columns; 0 if it would not help."""
    rows = math.gcd(n // 2, _ROWS)
    return rows if n % 2 == 0 and n >= _SHORTEST and rows >= 16 and dtype == np.float32 else 0


@functools.lru_cache(maxsize=4)
def _turns(n: int, rows: int) -> Complexes:
    angle = np.outer(np.arange(rows // 2 + 1) * (-2 * np.pi / n), np.arange(n // rows))
    turns = np.empty(angle.shape, np.complex64)
    turns.real, turns.imag = np.cos(angle), np.sin(angle)
    return turns


def _down_columns(samples: Floats, turns: Complexes) -> Complexes:
    """The transform of each column of a matrix, times `turns`."""
    if (columns := samples.shape[1]) % _CLASHING:
        matrix: Complexes = scipy.fft.rfft(samples, axis=0)
        matrix *= turns
        return matrix
    matrix = np.empty((len(turns), columns + _SPARE), np.complex64)[:, :columns]
    for first in range(0, columns, _STRIP):
        strip = np.s_[:, first : first + _STRIP]
        np.multiply(scipy.fft.rfft(samples[strip].copy(), axis=0), turns[strip], out=matrix[strip])
    return matrix


def rfft(samples: Floats, first: int, end: int) -> Complexes:
    """The bins from `first` to `end` of `scipy.fft.rfft`, in the samples' precision."""
    n = len(samples)
    if not (rows := _rows(n, samples.dtype)):
        return np.asarray(scipy.fft.rfft(samples)[first:end])
    matrix = _down_columns(samples.reshape(rows, -1), _turns(n, rows))
    matrix = scipy.fft.fft(matrix, overwrite_x=True)
    # Bin k is in row k % rows and column k // rows. The other rows are mirror images.
    columns, half = slice(first // rows, -(-end // rows)), rows // 2
    bins = np.empty((columns.stop - columns.start, rows), np.complex64)
    bins[:, : half + 1] = matrix[:, columns].T
    np.conj(matrix[half - 1 : 0 : -1, ::-1][:, columns].T, out=bins[:, half + 1 :])
    return bins.ravel()[first % rows :][: end - first]


def irfft(bins: Complexes) -> Floats:
    """As `scipy.fft.irfft`."""
    n = 2 * (len(bins) - 1)
    if not (rows := _rows(n, bins.real.dtype)):
        return np.asarray(scipy.fft.irfft(bins))
    half, columns = rows // 2 + 1, n // rows // 2
    matrix = np.empty((half, 2 * columns), np.complex64)
    # The conjugate of the matrix of `rfft`, so that the same factors serve.
    np.conj(bins[:-1].reshape(columns, rows)[:, :half].T, out=matrix[:, :columns])
    matrix[:, columns:] = bins[:0:-1].reshape(columns, rows)[:, :half].T
    matrix = scipy.fft.fft(matrix, overwrite_x=True, norm="forward")
    matrix *= _turns(n, rows)
    return np.asarray(scipy.fft.irfft(np.conj(matrix, out=matrix), axis=0).ravel())
