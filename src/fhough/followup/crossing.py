"""The search for a star that has a louder one's frequency, and another spin-down.

The transform keeps only the best spin-down at each frequency, so it cannot select both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.thresholds import SEPARATION_BINS
from fhough.jit import fast_kernel
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.source import Source
from fhough.statistics.interface import STRUCK_BINS
from fhough.templates.grid import SearchGrid


@fast_kernel
def _add(
    cells: Ints, track: Ints, wing: int, shifts: Floats, mean: Floats, weights: Floats, sums: Floats
) -> None:
    """Add each FFT's votes less their `mean` to the `sums` (n_spindowns, n_cells) about a track.

    `shifts` (n_fft, 2) are the cells to the first spin-down, and from one to the next. Cells
    within a `wing` of the track itself are left out.
    """
    width = sums.shape[1]
    for i in range(len(cells)):
        for k in range(len(sums)):
            first = track[i] + int(np.rint(shifts[i, 0] + k * shifts[i, 1])) - width // 2
            for x in range(max(-first, 0), min(width, cells.shape[1] - first)):
                vote = cells[i, first + x]
                if vote != MISSING and abs(first + x - track[i]) > wing:
                    sums[k, x] += weights[i] * (vote - mean[i])


def best_crossing(
    star: Source, datasets: Sequence[Votes], grid: SearchGrid
) -> tuple[Source, float]:
    """The best such track in its direction, and its critical ratio without the star's cells."""
    peakmap = datasets[0].peakmap
    per_bin, step = peakmap.cells_per_bin, 1 / (peakmap.t_fft * grid.t_obs)
    low, high = grid.settings.spindown
    spindowns = np.arange(low, high + step, step)
    sums, variance = np.zeros((len(spindowns), 2 * SEPARATION_BINS * per_bin + 1)), 1e-300
    for votes in (each for each in datasets if each.usable):
        weights = votes.weights(signal.direction_of(star))
        weights = weights / weights.mean()
        track = votes.cell_of(signal.track(star, votes.state))
        lever = (votes.times - star.ref_time) * peakmap.t_fft * per_bin
        shifts = np.outer(lever, [low - star.spindown, step])
        _add(votes.cells, track, STRUCK_BINS * per_bin, shifts, votes.mean, weights, sums)
        variance += votes.deviation(weights) ** 2
    k, x = np.unravel_index(np.argmax(sums), sums.shape)
    frequency = star.frequency + (x / per_bin - SEPARATION_BINS) / peakmap.t_fft
    found = replace(star, frequency=float(frequency), spindown=float(spindowns[k]))
    return found, float(sums[k, x] / np.sqrt(variance))
