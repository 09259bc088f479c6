"""Fourier transforms of millions of real samples, about twice as fast as one call of scipy's.

That uses vectors only across several transforms, and misses the cache in a long one. So the samples
are laid out as a matrix, which is transformed along each axis in turn, with phase factors between.

The result is a *matrix of bins* (rows / 2 + 1, n / rows), with bin k in row k % rows and column
k // rows. The missing rows are mirror images. Sorting is dear, and a filter needs no order.
"""

import functools
import math

import numpy as np
import scipy.fft

from fhough.arrays import Complexes, Floats, Ints

_ROWS = 256
# Rows of a multiple of so many columns push each other out of the cache. They are copied in strips.
_CLASHING, _STRIP, _SPARE = 512, 1040, 8
_SHORTEST = 2**16


def rows_for(*lengths: int) -> int:
    """A number of rows that leaves each of these even lengths an even number of columns."""
    return math.gcd(*(n // 2 for n in lengths), _ROWS)


@functools.lru_cache(maxsize=16)
def _turns(n: int, rows: int, sign: int, dtype: np.dtype) -> Complexes:
    angle = np.outer(np.arange(rows // 2 + 1) * (sign * 2 * np.pi / n), np.arange(n // rows))
    turns = np.empty(angle.shape, dtype)
    turns.real, turns.imag = np.cos(angle), np.sin(angle)
    return turns


def _down_columns(samples: Floats, turns: Complexes) -> Complexes:
    """The transform of each column of a matrix, times `turns`."""
    if (columns := samples.shape[1]) % _CLASHING:
        matrix: Complexes = scipy.fft.rfft(samples, axis=0)
        matrix *= turns
        return matrix
    matrix = np.empty((len(turns), columns + _SPARE), turns.dtype)[:, :columns]
    for first in range(0, columns, _STRIP):
        strip = np.s_[:, first : first + _STRIP]
        np.multiply(scipy.fft.rfft(samples[strip].copy(), axis=0), turns[strip], out=matrix[strip])
    return matrix


def to_matrix(samples: Floats, rows: int) -> Complexes:
    """The matrix of bins, in the samples' precision."""
    turns = _turns(len(samples), rows, -1, np.result_type(samples, np.complex64))
    matrix = _down_columns(samples.reshape(rows, -1), turns)
    return np.asarray(scipy.fft.fft(matrix, overwrite_x=True))


def from_matrix(matrix: Complexes, rows: int) -> Floats:
    """The inverse of `to_matrix`. It overwrites the matrix."""
    matrix = scipy.fft.ifft(matrix, overwrite_x=True)
    matrix *= _turns(rows * matrix.shape[1], rows, 1, matrix.dtype)
    return np.asarray(scipy.fft.irfft(matrix, rows, axis=0).ravel())


def lowest(matrix: Complexes, columns: int) -> Complexes:
    """So many columns, of the lowest positive and negative frequencies: this decimates."""
    if columns == matrix.shape[1]:
        return matrix
    return np.hstack([matrix[:, : columns // 2], matrix[:, -columns // 2 :]])


def cycles(n: int, rows: int) -> Ints:
    """For each bin of a matrix, how many cycles it makes in the n samples."""
    bins = np.add.outer(np.arange(rows // 2 + 1), np.arange(0, n, rows))
    return np.asarray(np.minimum(bins, n - bins))


def rfft(samples: Floats, first: int, end: int) -> Complexes:
    """The bins from `first` to `end` of `scipy.fft.rfft`, in the samples' precision."""
    n = len(samples)
    if n % 2 or n < _SHORTEST or (rows := rows_for(n)) < 16 or samples.dtype != np.float32:
        return np.asarray(scipy.fft.rfft(samples)[first:end])
    matrix = to_matrix(samples, rows)
    columns, half = slice(first // rows, -(-end // rows)), rows // 2
    bins = np.empty((columns.stop - columns.start, rows), np.complex64)
    bins[:, : half + 1] = matrix[:, columns].T
    np.conj(matrix[half - 1 : 0 : -1, ::-1][:, columns].T, out=bins[:, half + 1 :])
    return bins.ravel()[first % rows :][: end - first]
