"""Whether the search would have reported an injection: its own code, run only where that matters.

The sky points nearest to the source are searched over all spin-downs in the sub-bands that hold
its track, so it meets its real competitors there. What is selected must then coincide, or in the
coherent search be kept for the second stage. It must pass verification, and outrank the real
search's last row to win a place.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Array, Bools, Floats
from fhough.candidates.band import Searched, deep_row, placed_row
from fhough.candidates.deep import LOUD, rank_deep
from fhough.candidates.lone import lone_matches
from fhough.candidates.matching import Clustered, match
from fhough.candidates.places import Judge, Placed
from fhough.candidates.ranking import rank
from fhough.candidates.ranks import Intervals, Ranks
from fhough.config.schema import Config
from fhough.followup.follow import chosen_rows
from fhough.hough.candidate import directions_of
from fhough.hough.grid import SearchGrid
from fhough.hough.search import CoherentSearch, Search
from fhough.hough.sky import Sky
from fhough.peakmap.votes import Votes
from fhough.physics import signal
from fhough.physics.motion import scattered
from fhough.physics.source import Source
from fhough.records.results import Result

_SKY_POINTS = (6, 32)  # the fewest and the most that are searched
_NEAR = 0.8  # bins rms: a sky point's best track is this near to the source's
_FOLLOWED = 1.0  # bins rms: the follow-up's reach
_SAMPLED_FFTS = 128
_BINS_PER_RADIAN = 0.25  # of track error, that costs as much as that phase between detectors can

_Pool = tuple[int, bool, bool]  # rows that compete: their interval, second search and second stage


class _Tracks:
    """Tracks near a source's, at a sample of one dataset's FFTs."""

    def __init__(self, search: Search, source: Source) -> None:
        state = search.voters(False)
        sample = (scattered(_SAMPLED_FFTS) * len(state.times)).astype(int)
        self._grid: SearchGrid = search.grid
        self._velocity, self._times = state.velocity[sample], state.times[sample] - source.ref_time
        self._direction = signal.direction_of(source)
        self._emitted = source.frequency + source.spindown * self._times
        self._track = self._emitted * (1 + self._velocity @ self._direction)

    def distances(self, frequency: Floats, spindown: Floats, directions: Floats) -> Floats:
        """The rms difference (bins) of n templates' tracks from the source's."""
        lines = frequency[:, None] + spindown[:, None] * self._times
        apart = lines * (1 + directions @ self._velocity.T) - self._track
        return np.asarray(np.sqrt(np.mean(apart**2, axis=1)) * self._grid.t_fft)

    def neighbourhood(self) -> tuple[Sky, Bools]:
        """The sky points that match the track best, and the sub-bands in which they do."""
        grid, directions = self._grid, self._grid.sky.directions
        centred = self._times - self._times.mean()
        # With its own Doppler shift removed, a sky point sees a track that is linear in its offset.
        columns = np.column_stack([self._emitted, -self._track[:, None] * self._velocity])
        slope = centred @ columns / (centred @ centred)
        missed = columns - columns.mean(axis=0) - np.outer(centred, slope)
        points = np.column_stack([np.ones(len(directions)), directions - self._direction])
        wanted = points @ slope
        spindown = np.clip(wanted, grid.spindowns[0], grid.spindowns[-1])
        squares = np.sum((points @ (missed.T @ missed)) * points, axis=1)
        apart = np.sqrt(
            np.abs(squares + (wanted - spindown) ** 2 * (centred @ centred)) / len(centred)
        )
        turned = 2 * np.pi * grid.band[1] * grid.baseline * np.linalg.norm(points[:, 1:], axis=1)
        apart = np.hypot(apart, _BINS_PER_RADIAN * turned / grid.t_fft)
        frequency = points @ columns.mean(axis=0) - spindown * self._times.mean()
        edges = grid.sub_band_edges / grid.fine_per_hertz
        apart += np.maximum(np.maximum(edges[0] - frequency, frequency - edges[-1]), 0)
        count = min(int(np.clip(np.sum(apart * grid.t_fft < _NEAR), *_SKY_POINTS)), len(apart))
        nearest = np.sort(np.argpartition(apart, count - 1)[:count])
        low, high = (frequency[nearest, None] + sign * grid.overlap / 2 for sign in (-1, 1))
        return grid.sky[nearest], np.any((edges[1:] > low) & (edges[:-1] < high), axis=0)

    def near(self, candidates: Array) -> Array:
        """The candidates that could lead the follow-up to the source."""
        directions = directions_of(candidates)
        apart = self.distances(candidates["frequency"], candidates["spindown"], directions)
        return candidates[apart < 2 * _FOLLOWED]


class Contest:
    """A band's real search, against which injections compete."""

    def __init__(
        self, datasets: Sequence[Searched], table: Sequence[Result], config: Config
    ) -> None:
        self._config, self._datasets = config, datasets
        width = config.coincidence.rank_width
        self._ranks: dict[bool, list[Ranks]] = {
            second: [d.ranks(width, second_search=second) for d in datasets]
            for second in (False, True)
        }
        self._intervals = Intervals(datasets[0].grid.band, width)
        # A place counts only if the real search's row in it was followed up.
        chosen = set(chosen_rows(table, config.followup.per_band))
        places: dict[_Pool, dict[int, float]] = defaultdict(dict)
        last: dict[_Pool, int] = defaultdict(lambda: config.coincidence.keep)
        self._least_kept: dict[_Pool, float] = {}
        for k, row in enumerate(table):
            pool = self._pool(row.frequency, row.second_search, row.deep_cr is not None)
            self._least_kept[pool] = min(self._least_kept.get(pool, LOUD), row.least_kept_cr or 0)
            merit = -math.log(row.rank_product) if row.rank_product else row.coherent_cr
            if row.waiting and row.rank and merit is not None:
                places[pool][row.rank] = merit if row.deep_cr is None else row.deep_cr
                if k not in chosen:
                    last[pool] = min(last[pool], max(row.rank - 1, 1))
        self._to_beat = {pool: ours.get(last[pool], -1.0) for pool, ours in places.items()}

    def _pool(self, frequency: float, second: bool, deep: bool = False) -> _Pool:
        return int(self._intervals.of(np.array(frequency))), second, deep

    def _wins(self, placed: Placed, merit: float, second: bool, deep: bool = False) -> bool:
        return merit > self._to_beat.get(self._pool(placed.source.frequency, second, deep), -1.0)

    def _judge(self, searches: Sequence[Search], second: bool) -> Judge:
        first, ours = ([v for s in searches for v in s.votes(each)] for each in (False, second))
        judge = Judge(first, [d.lines for d in self._datasets], self._config.verification.p_value)
        return judge.second(ours) if second else judge

    def _in_coincidence(
        self, searches: Sequence[Search], found: Sequence[Array]
    ) -> Iterator[Result]:
        settings = self._config.coincidence
        for second in (False, True):
            if second and not any(each["second_search"].any() for each in found):
                break
            clustered = [
                Clustered.of(
                    s.grid, c[c["second_search"] <= second], ranks, settings.cluster_distance
                )
                for s, c, ranks in zip(searches, found, self._ranks[second], strict=True)
            ]
            judge = self._judge(searches, second)
            for ranked in rank(match(clustered, settings), judge, 1):
                if self._wins(ranked.placed, ranked.significance, second):
                    yield placed_row(ranked.placed, self._datasets, second)
        lone = lone_matches(clustered, judge.votes)[0]
        for ranked in rank(lone, replace(judge, first=()), 1):
            yield placed_row(ranked.placed, self._datasets, bool(judge.first))

    def _in_phase(self, search: CoherentSearch, found: Array) -> Iterator[Result]:
        settings = self._config.coincidence.model_copy(update={"keep": 1})
        for second in np.unique(found["second_search"]).tolist():
            ours = found[found["second_search"] == second]
            pools = (self._pool(frequency, second, True) for frequency in ours["frequency"])
            least = [self._least_kept.get(pool, 0) for pool in pools]
            ours, judge = ours[ours["cr"] > least], self._judge([search], second)
            for each in rank_deep(ours, search.tracks[second], search.grid, judge, settings)[0]:
                merit = each.coherent_ratio if each.deep_ratio is None else each.deep_ratio
                if self._wins(each.placed, merit, second, each.deep_ratio is not None):
                    yield deep_row(each, self._datasets, second)

    def row_of(self, source: Source, searches: Sequence[Search]) -> Result | None:
        """The row with which `source`, which is in the data of `searches`, wins a place."""
        tracks = [_Tracks(search, source) for search in searches]
        found = [
            t.near(s.candidates(*t.neighbourhood())) for t, s in zip(tracks, searches, strict=True)
        ]
        winners = (
            self._in_phase(searches[0], found[0])
            if isinstance(searches[0], CoherentSearch)
            else self._in_coincidence(searches, found)
        )
        votes = self._judge(searches, False).votes
        return next((row for row in winners if _leads_to(row, source, votes)), None)


def _leads_to(row: Result, source: Source, votes: Sequence[Votes]) -> bool:
    """Whether a track is verified, and within the follow-up's reach of a source."""
    apart = [signal.track_distance(row.source, source, each.state) for each in votes]
    near = np.sqrt(np.mean(np.square(apart))) * votes[0].peakmap.t_fft < _FOLLOWED
    return bool(near and row.waiting)
