"""How the run is cut in time for the fast transform, and what that costs in track error.

A Hough map of a short stretch needs few spin-downs. So FFTs are summed into the maps of short
leaves, leaves into the maps of a few stacks, and stacks into the full map. Within a stack the
detector's velocity is nearly a straight line, so that neighbouring sky points share stack maps.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough import thresholds
from fhough.statistics.interface import Statistic
from fhough.templates.grid import SearchGrid
from fhough.templates.points import motion

_FURTHEST_TRACKS = 0.65  # bins rms between slopes; even data about the reference time give 0.58
_MOST_FFTS_IN_LEAF = 256  # more would leave too few of the 16 bits for each


@dataclass(frozen=True)
class Stacks:
    """M stretches of consecutive FFTs. Times are seconds since the reference time."""

    first: Ints  # (M + 1,) the first FFT of each, and the end
    time: Floats  # (M,) weighted middle
    spread: Floats  # (M,) rms time about the middle
    velocity: Floats  # (M, size) the straight line through `motion`
    acceleration: Floats  # (M, size) its slope, per s
    residual: Floats  # the mean square (a matrix) of what those lines miss
    facet_loss: float | None = None  # if a network's maps are folded: that of a facet

    @property
    def folded(self) -> bool:
        """Whether they are."""
        return self.facet_loss is not None

    def __len__(self) -> int:
        return len(self.time)


def middles(times: Floats, weights: Floats, first: Ints) -> tuple[Floats, Floats]:
    """The weighted middle of each group of FFTs, and the rms time about it."""
    total = np.add.reduceat(weights, first[:-1])
    middle = np.add.reduceat(weights * times, first[:-1]) / total
    offsets = times - np.repeat(middle, np.diff(first))
    return middle, np.sqrt(np.add.reduceat(weights * offsets**2, first[:-1]) / total)


def time_weights(statistic: Statistic) -> Floats:
    """How much each FFT's track error matters; never quite 0, so that every group has a middle."""
    return np.asarray(statistic.sensitivity / statistic.sensitivity.mean() + 1e-6)


def _cut(times: Floats, longest: float, most: int) -> Ints:
    """Edges of groups that last under `longest` and hold `most` at most. Gaps are skipped."""
    edges = [0]
    while edges[-1] < len(times):
        end = int(np.searchsorted(times, times[edges[-1]] + longest))
        edges.append(min(max(end, edges[-1] + 1), edges[-1] + most))
    return np.array(edges)


def make_stacks(statistic: Statistic, count: int) -> Stacks:
    """`count` stacks or fewer."""
    times, weights = statistic.times - statistic.grid.ref_time, time_weights(statistic)
    first = _cut(times, (np.ptp(times) + 1) / count, len(times))
    middle, spread = middles(times, weights, first)
    stack = np.repeat(np.arange(len(middle)), np.diff(first))
    offsets = (times - middle[stack])[:, None]
    share = (weights / np.add.reduceat(weights, first[:-1])[stack])[:, None]
    moving = motion(statistic.grid, statistic.times, statistic.velocity)
    velocity = np.add.reduceat(share * moving, first[:-1])
    missed = moving - velocity[stack]
    acceleration = np.add.reduceat(share * missed * offsets, first[:-1])
    acceleration /= np.maximum(spread, 1)[:, None] ** 2
    missed -= acceleration[stack] * offsets
    residual = (missed.T * weights) @ missed / weights.sum()
    return Stacks(first, middle, spread, velocity, acceleration, residual)


def spindown_step(spread: Floats, error: float, t_fft: float) -> Floats:
    """The step (Hz/s) whose rounding gives an rms `error` (bins) over an rms time `spread` (s)."""
    return error * math.sqrt(12) / (np.maximum(spread, t_fft / 4) * t_fft)


def row_step(grid: SearchGrid, stacks: Stacks) -> Floats:
    """The largest step (M,) in slope between a stack map's rows, in fine bins per s."""
    error = thresholds.FOLDED_ROW_ERROR if stacks.folded else thresholds.ROW_ERROR
    return spindown_step(stacks.spread, error, grid.t_fft) * grid.fine_per_hertz


def stack_rows(grid: SearchGrid, stacks: Stacks) -> Floats:
    """How many rows (M,) the stack maps need for one slice of spin-downs."""
    width = np.ptp(grid.settings.spindown) / len(grid.slices.first)
    return np.asarray(width * grid.fine_per_hertz / row_step(grid, stacks))


def leaf_count(n_fft: float, rows: float, planes: float) -> float:
    """Leaves in a stack. For each cell, making them costs n_fft / leaves; summing, planes each."""
    return max(min(math.sqrt(n_fft / planes), rows), n_fft / _MOST_FFTS_IN_LEAF, 1)


def make_leaves(statistic: Statistic, stacks: Stacks) -> list[Ints]:
    """For each stack, the first FFT of each of its leaves, and the end."""
    grid = statistic.grid
    times, rows, leaves = statistic.times, stack_rows(grid, stacks), []
    for (first, end), n_rows in zip(itertools.pairwise(stacks.first), rows, strict=True):
        count = leaf_count(end - first, n_rows, grid.settings.k_f / statistic.cells_per_bin)
        longest = (times[end - 1] - times[first] + 1) / math.ceil(count)
        leaves.append(first + _cut(times[first:end], longest, _MOST_FFTS_IN_LEAF))
    return leaves


def slope_stride(statistic: Statistic, folded: bool) -> int:
    """2 if the scan's first pass may skip every other slope, or else 1.

    It may if the tracks of its slopes are then hardly further apart than its columns. Folded maps
    have coarser columns.
    """
    if folded or not statistic.smooth:
        return 1
    grid, weights = statistic.grid, time_weights(statistic)
    lever = np.sqrt(np.average((statistic.times - grid.ref_time) ** 2, weights=weights))
    return 2 if 2 * grid.spindown_step * lever * grid.t_fft <= _FURTHEST_TRACKS else 1


def shifts_of(stacks: Stacks, offsets: Floats, units: Floats) -> Floats:
    """The scan's shifts (..., 3, M) of points `offsets` from the centre, with `units` for bins."""
    apart, tilt = (units * offsets @ each.T for each in (stacks.velocity, stacks.acceleration))
    stretch = offsets[..., :3] @ stacks.velocity[:, :3].T * stacks.time
    return np.stack([apart - tilt * stacks.time, tilt, stretch], axis=-2)
