"""The exact count along one frequency track, and its critical ratio (Sec. XII A)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.source import Source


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


def count_track(votes: Votes, source: Source) -> TrackCount:
    """The votes that lie on the track of `source`."""
    frequency = signal.track(source, votes.state)
    cell = votes.cell_of(frequency)
    inside = (cell >= 0) & (cell < votes.cells.shape[1])
    value = votes.cells[np.arange(len(cell)), np.where(inside, cell, 0)]
    present = inside & (value != MISSING)
    weight = votes.weights(signal.direction_of(source)) * present
    return TrackCount(votes, frequency, cell, weight, (value - votes.mean) * present)


def joint_critical_ratio(counts: Sequence[TrackCount]) -> float:
    """The critical ratio of all datasets' counts together, so each by its sensitivity."""
    deviation = float(np.hypot.reduce([count.votes.deviation(count.weight) for count in counts]))
    excess = sum(float(count.weight @ count.excess) for count in counts)
    return excess / deviation if deviation else 0.0
