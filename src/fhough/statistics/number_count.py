"""The paper's statistic: one dataset's weighted count of votes along a track (Sec. XII A).

With weights w = (F+^2 + Fx^2) / S, a track's critical ratio is sum(w (vote - mean)) over the
deviation of that sum in noise. The votes are peaks or power.
"""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.peakmap.votes import MISSING, Votes, calibrate
from fhough.physics import signal
from fhough.physics.source import Source
from fhough.statistics.expected import (
    SAMPLED_FFTS,
    along_tracks,
    drawn_by_weight,
    orientations,
    signal_power,
    vote_gain,
)
from fhough.statistics.interface import BandData, Statistic, TileVotes, struck
from fhough.templates.candidate import as_source
from fhough.templates.grid import SearchGrid

_AWAY_BINS = 8  # from a line, where a track lends it nothing
_ALONE = 0.6  # the ratio that each of two datasets needs, over what one needs alone
_LINE_RATIO = 4.0  # the critical ratio that shows a line to be there


@dataclass(frozen=True)
class TrackCount:
    """What each FFT adds to the count of one template."""

    votes: Votes
    frequency: Floats  # (n_fft,) at the detector, Hz
    cell: Ints  # (n_fft,)
    weight: Floats  # (n_fft,) in Hz; 0 where the cell is vetoed or outside the map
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


class NumberCount(Statistic):
    """The statistic of one dataset, whose candidates must then coincide with another's."""

    tile_loss, vote_work = 0.006, 10

    def __init__(self, votes: Votes, grid: SearchGrid) -> None:
        self.votes = self._left = votes  # the latter lacks what is struck out
        self.grid, self.times, self.velocity = grid, votes.times, votes.state.velocity
        self.sensitivity, self.cells_per_bin = votes.sensitivity, votes.peakmap.cells_per_bin
        self.smooth = self.cells_per_bin > 1

    @staticmethod
    def groups(datasets: Sequence[BandData]) -> list[Sequence[BandData]]:
        return [[each] for each in datasets]

    @staticmethod
    def datasets_needed(count: int) -> int:
        return min(count, 2)

    @classmethod
    def of(cls, group: Sequence[BandData]) -> Self:
        return cls(group[0].votes(), group[0].grid)

    @functools.cached_property
    def unvetoed(self) -> Self:
        return type(self)(calibrate(self.votes.peakmap, automatic_vetoes=False), self.grid)

    def votes_towards(self, centre: Source) -> TileVotes:
        votes, direction, k_f = self.votes, signal.direction_of(centre), self.grid.settings.k_f
        weights, pitch = votes.weights(direction), votes.peakmap.stripe(k_f)
        weights /= weights.sum()

        def cells(rows: slice, low: Floats, _: Floats) -> tuple[Ints, Floats]:
            return votes.cells[rows], np.full(len(low), votes.peakmap.first_bin * k_f - pitch / 2)

        doppler, largest = votes.state.doppler(direction), votes.peakmap.rule.largest
        deviation = votes.deviation(weights)
        return TileVotes(cells, pitch, largest, votes.mean, doppler, weights, deviation)

    def sampled_arms(self, n: int) -> Floats:
        return self.votes.state.arms[drawn_by_weight(self.sensitivity**2, n)]

    def scores(self, candidates: Array) -> Floats:
        sources = (as_source(each, self.grid) for each in candidates)
        return np.array([count_track(self._left, each).critical_ratio for each in sources])

    @contextlib.contextmanager
    def without(self, source: Source) -> Iterator[None]:
        before, track = self._left, self.votes.cell_of(signal.track(source, self.votes.state))
        if before is self.votes:  # verification goes on with all cells
            self._left = replace(before, cells=before.cells.copy())
        try:
            with struck(self._left.cells, track, self.cells_per_bin, MISSING):
                yield
        finally:
            self._left = before

    @staticmethod
    def strengths(sources: Sequence[Source], votes: Sequence[Votes], grid: SearchGrid) -> Floats:
        """That is the harmonic mean of a source's best two datasets, which must coincide.

        Where all but one are blind, it is found only if it is louder there.
        """
        each = np.sort([_strengths_in(dataset, sources) for dataset in votes], axis=0)[-2:]
        coincident = len(each) / np.sum(1 / each.clip(1e-100), axis=0)
        return np.asarray(np.maximum(coincident, _ALONE * each[-1]))


def _strengths_in(votes: Votes, sources: Sequence[Source]) -> Floats:
    a, b, local = along_tracks(sources, votes, drawn_by_weight(votes.sensitivity**2, SAMPLED_FFTS))
    # The transform equalises a bump's votes, but does not weigh them down.
    gained = np.mean((a * a + b * b) * local * signal_power(a, b, *orientations(sources)), axis=0)
    gained /= np.sqrt(np.mean((a * a + b * b) ** 2, axis=0))
    whole = np.sum(votes.sensitivity**2) / votes.deviation(votes.sensitivity)
    return np.asarray(gained * vote_gain(votes) * whole)
