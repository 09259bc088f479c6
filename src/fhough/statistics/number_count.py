"""The exact count along one frequency track, and its critical ratio (Sec. XII A)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Bools, Floats, Ints
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.source import Source

_AWAY_BINS = 8
_LINE_RATIO = 4.0


@dataclass(frozen=True)
class TrackCount:
    """What each FFT adds to the count of one template."""

    votes: Votes
    frequency: Floats  # (n_fft,) at the detector, Hz
    cell: Ints  # (n_fft,)
    weight: (
        Floats  # (n_fft,) (F+^2 + Fx^2) / S in Hz; 0 where the cell is vetoed or outside the map
    )
    excess: Floats  # (n_fft,) the vote less its mean in noise

    @property
    def critical_ratio(self) -> float:
        """(n - mean) / deviation, over the cells that have data."""
        deviation = self.votes.deviation(self.weight)
        return float(self.weight @ self.excess) / deviation if deviation else 0.0


def crossed_lines(votes: Votes, cell: Ints) -> Bools:
    """The columns (n_cells,) of lifted vetoes that a track through `cell` (n_fft,) did not cause.

    Such a line is there while the track is elsewhere.
    """
    lines = np.zeros(votes.cells.shape[1], bool)
    away = _AWAY_BINS * votes.peakmap.cells_per_bin
    near = (votes.lifted[:, 0] < cell.max() + away) & (votes.lifted[:, 1] > cell.min() - away)
    for first, end in votes.lifted[near]:
        weight = votes.sensitivity * ((cell < first - away) | (cell >= end + away))
        if weight.any():
            cells = votes.cells[:, first:end]
            excess = weight @ ((cells - votes.mean[:, None]) * (cells != MISSING))
            lines[first:end] |= excess.max() > _LINE_RATIO * votes.deviation(weight)
    # A very loud signal leaks that far itself.
    return lines if np.mean(lines[cell.clip(0, len(lines) - 1)]) < 0.5 else np.zeros_like(lines)


def count_track(votes: Votes, source: Source) -> TrackCount:
    """The votes that lie on the track of `source`."""
    frequency = signal.track(source, votes.state)
    cell = votes.cell_of(frequency)
    inside = (cell >= 0) & (cell < votes.cells.shape[1])
    value = votes.cells[np.arange(len(cell)), cell * inside]
    present = inside & (value != MISSING)
    if len(votes.lifted):
        present &= ~crossed_lines(votes, cell)[cell * inside]
    weight = votes.weights(signal.direction_of(source)) * present
    weight *= votes.relative_sensitivity(frequency)  # a bump weighs less
    return TrackCount(votes, frequency, cell, weight, (value - votes.mean) * present)


def joint_deviation(counts: Sequence[TrackCount]) -> float:
    """The standard deviation in noise of all datasets' counts together."""
    return float(np.hypot.reduce([count.votes.deviation(count.weight) for count in counts]))


def joint_critical_ratio(counts: Sequence[TrackCount]) -> float:
    """The critical ratio of all datasets' counts together, so each by its sensitivity."""
    deviation = joint_deviation(counts)
    excess = sum(float(count.weight @ count.excess) for count in counts)
    return excess / deviation if deviation else 0.0
