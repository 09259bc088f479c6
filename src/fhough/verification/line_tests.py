"""Two tests for a line: each gives its statistic and p-value, from one dataset's count."""

import numpy as np
from scipy.special import ndtr

from fhough.arrays import Floats, Ints
from fhough.peakmap.votes import MISSING
from fhough.sfdb.segments import coverage, union
from fhough.statistics.number_count import TrackCount
from fhough.verification import thresholds


def doppler_test(count: TrackCount) -> tuple[float, float]:
    """How much stronger the constant frequency is that gives the track most of its count.

    A line that the track only crosses says nothing about the candidate, and has p = 1.
    """
    votes = count.votes
    cells: Ints = np.clip(count.cell, 0, votes.cells.shape[1] - 1)
    gained = np.bincount(cells, count.weight * count.excess, votes.cells.shape[1])
    wing = votes.peakmap.cells_per_bin
    nearby = np.convolve(gained, np.ones(2 * wing + 1), "same")
    middle = int(np.argmax(nearby))
    stationary = 0.0
    for column in votes.cells[:, max(middle - wing, 0) : middle + wing + 1].T:
        weight = votes.sensitivity * (column != MISSING)
        if weight.any():
            ratio = weight @ (column - votes.mean) / votes.deviation(weight)
            stationary = max(stationary, float(ratio))
    moving = count.critical_ratio
    gain = float(
        (stationary - moving) / np.hypot(np.sqrt(2), thresholds.DATASET_ERROR * stationary)
    )
    return gain, float(ndtr(-gain)) if nearby[
        middle
    ] > thresholds.LINE_SHARE * gained.sum() else 1.0


def known_line_test(count: TrackCount, lines: Floats) -> tuple[float, float]:
    """The share of the track within a bin of known lines, and of the band's tracks with as much."""
    peakmap = count.votes.peakmap
    widened = union(lines + np.array([-1, 1]) / peakmap.t_fft)
    sample = count.frequency[:: len(count.frequency) // 256 + 1]
    others = (peakmap.first_bin + np.linspace(0, peakmap.n_bins, 200)) / peakmap.t_fft
    tracks = sample + np.append(0, others - sample.mean())[:, None]
    shares = coverage(widened, tracks, 0.01 / peakmap.t_fft).mean(axis=1)
    return float(shares[0]), float(np.mean(shares >= shares[0] - 1e-9))
