"""The templates near an injection's track: all of the search that could find it.

The sky points nearest to the source are searched in the slices of spin-down and the sub-bands that
hold its track, so it meets its real competitors there.
"""

import numpy as np

from fhough.arrays import Array, Bools, Floats
from fhough.followup.sidebands import less_sidebands
from fhough.hough.search import BandSearch
from fhough.physics import signal
from fhough.physics.motion import scattered
from fhough.physics.parameters import frequency_terms, spins_of
from fhough.physics.signal import SAME_TRACK
from fhough.physics.source import Source
from fhough.records.results import Result
from fhough.templates.candidate import directions_of
from fhough.templates.grid import Slices
from fhough.templates.sky import Sky

_SKY_POINTS = (6, 32)  # the fewest and the most that are searched
_NEAR = 0.8  # bins rms: a sky point's best track is this near to the source's
_STEPS = 3  # of spin-down on each side, whose slices are searched
_SAMPLED_FFTS = 128
_BINS_PER_RADIAN = 0.25  # of track error, that costs as much as that phase between detectors can


def _about(numbers: range, places: Floats) -> range:
    return numbers[max(int(places.min()), 0) : int(places.max()) + 1]


class Neighbourhood:
    """Tracks near a source's, at a sample of the segments of one search."""

    def __init__(self, search: BandSearch, source: Source) -> None:
        statistic, self._search, self._grid = search.statistic, search, search.grid
        sample = (scattered(_SAMPLED_FFTS) * len(statistic.times)).astype(int)
        self._velocity, self._direction = statistic.velocity[sample], signal.direction_of(source)
        self._terms = frequency_terms(statistic.times[sample] - source.ref_time)
        self._emitted = self._terms @ spins_of(source)
        self._track = self._emitted * (1 + self._velocity @ self._direction)

    def _best_spins(self, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The grid's nearest track at n sky `offsets`: its frequency (Hz) and spin-downs (steps).

        Also how far that is, in Hz rms.
        """
        grid = self._grid
        terms = (self._terms * grid.steps)[:, [axis.order for axis in grid.settings.ranges]]
        centred = terms - terms.mean(axis=0)
        # With its own Doppler shift removed, a sky point sees a track that is linear in its offset.
        columns = np.column_stack([self._emitted, -self._track[:, None] * self._velocity])
        points, rest = np.column_stack([np.ones(len(offsets)), offsets]), columns - columns.mean(0)
        fitted = np.linalg.lstsq(centred, rest)[0]
        wanted, missed, gram = points @ fitted.T, rest - centred @ fitted, centred.T @ centred
        numbers = (grid.spindown_numbers, *grid.slices.higher)
        low, high = np.array([(each[0], each[-1]) for each in numbers]).T
        spins = wanted.clip(low, high)
        first = wanted[:, 0] + (wanted - spins)[:, 1:] @ gram[0, 1:] / gram[0, 0]
        spins[:, 0] = first.clip(low[0], high[0])
        squares = np.sum((points @ (missed.T @ missed)) * points, axis=1)
        squares += np.sum(((spins - wanted) @ gram) * (spins - wanted), axis=1)
        frequency = points @ columns.mean(axis=0) - spins @ terms.mean(axis=0)
        return frequency, spins, np.sqrt(np.abs(squares) / len(centred))

    def _templates(self) -> tuple[Sky, Slices, Bools]:
        """The sky points that match the track best, with their spin-downs and sub-bands."""
        grid, offsets = self._grid, self._grid.sky.directions - self._direction
        frequency, spins, apart = self._best_spins(offsets)
        turned = grid.turning * np.linalg.norm(offsets, axis=1)
        apart = np.hypot(apart, _BINS_PER_RADIAN * turned / grid.t_fft)
        edges = grid.sub_band_edges / grid.fine_per_hertz
        apart += np.maximum(np.maximum(edges[0] - frequency, frequency - edges[-1]), 0)
        count = min(int(np.clip(np.sum(apart * grid.t_fft < _NEAR), *_SKY_POINTS)), len(apart))
        nearest = np.sort(np.argpartition(apart, count - 1)[:count])
        low, high = (frequency[nearest, None] + sign * grid.overlap / 2 for sign in (-1, 1))
        first, *others = spins[nearest].T
        first = (first - grid.spindown_numbers[0] + [[-_STEPS], [_STEPS]]) // grid.per_slice
        pairs = zip(grid.slices.higher, others, strict=True)
        higher = (_about(ours, np.rint(x - ours[0] + [[-1], [1]])) for ours, x in pairs)
        slices = Slices(_about(grid.slices.first, first), tuple(higher))
        return grid.sky[nearest], slices, np.any((edges[1:] > low) & (edges[:-1] < high), axis=0)

    def _apart(self, spins: Floats, directions: Floats) -> Floats:
        """How far (n,) in bins rms the follow-up would have to go from n tracks to the source's."""
        apart = spins @ self._terms.T * (1 + directions @ self._velocity.T) - self._track
        apart = less_sidebands(apart) if self._grid.resolves_sidebands else apart
        return np.asarray(np.sqrt(np.mean(apart**2, axis=1)) * self._grid.t_fft)

    def candidates(self) -> Array:
        """The search's candidates there that could lead the follow-up to the source."""
        found = self._search.candidates(*self._templates())
        apart = self._apart(spins_of(found), directions_of(found))
        return np.asarray(found[apart < 2 * SAME_TRACK])

    def distance(self, row: Result) -> float:
        """How far it would have to go from a row, in bins rms."""
        return float(self._apart(spins_of(row)[None], signal.direction_of(row.source)[None])[0])
