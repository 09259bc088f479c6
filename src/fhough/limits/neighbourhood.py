"""Whether the search would have reported an injection: its own code, run only where that matters.

The sky points nearest to the source are searched in the slices of spin-down and the sub-bands that
hold its track, so it meets its real competitors there. What is selected must then coincide, or in
the coherent search be kept for the second stage. It must pass verification, and outrank the real
search's last row to win a place. That place must be one that is followed up.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Array, Bools, Floats
from fhough.config.schema import Config
from fhough.followup.follow import chosen_rows
from fhough.followup.sidebands import less_sidebands
from fhough.hough.search import CoherentSearch, Search
from fhough.physics import signal
from fhough.physics.motion import scattered
from fhough.physics.source import Source
from fhough.ranking.in_coincidence import rank
from fhough.ranking.in_phase import LOUD, rank_deep
from fhough.ranking.matching import Clustered, match
from fhough.ranking.ranks import Intervals, Ranks
from fhough.ranking.select import Searched, deep_row, placed_row
from fhough.ranking.shortlist import Judge, Placed
from fhough.ranking.single_dataset import lone_matches
from fhough.records.results import Result
from fhough.templates.candidate import directions_of
from fhough.templates.grid import SearchGrid, Spins
from fhough.templates.sky import Sky

_SKY_POINTS = (6, 32)  # the fewest and the most that are searched
_NEAR = 0.8  # bins rms: a sky point's best track is this near to the source's
_FOLLOWED = 1.0  # bins rms: the follow-up's reach
_STEPS = 3  # of spin-down on each side, whose slices are searched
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
        # What each of frequency, spin-down and second spin-down adds to a track.
        self._powers = np.column_stack([self._times**0, self._times, self._times**2 / 2])
        self._emitted = self._powers @ [source.frequency, source.spindown, source.spindown2]
        self._track = self._emitted * (1 + self._velocity @ self._direction)

    def _best_spins(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The grid's nearest track (n, 3) at sky `offsets`: in Hz, and both spin-downs in steps.

        Also how far that is, in Hz rms.
        """
        grid, mean = self._grid, self._powers.mean(axis=0)
        steps, (_, seconds) = np.array([grid.spindown_step, grid.second_step]), grid.spins
        centred = (self._powers - mean)[:, 1:] * steps
        # With its own Doppler shift removed, a sky point sees a track that is linear in its offset.
        columns = np.column_stack([self._emitted, -self._track[:, None] * self._velocity])
        points, rest = np.column_stack([np.ones(len(offsets)), offsets]), columns - columns.mean(0)
        fitted = np.linalg.lstsq(centred, rest)[0]
        wanted, missed, gram = points @ fitted.T, rest - centred @ fitted, centred.T @ centred
        second = np.clip(wanted[:, 1], seconds[0], seconds[-1])
        first = wanted[:, 0] + (wanted[:, 1] - second) * gram[0, 1] / gram[0, 0]
        first = np.clip(first, grid.spindown_numbers[0], grid.spindown_numbers[-1])
        spins = np.column_stack([first, second])
        squares = np.sum((points @ (missed.T @ missed)) * points, axis=1)
        squares += np.sum(((spins - wanted) @ gram) * (spins - wanted), axis=1)
        frequency = points @ columns.mean(axis=0) - (spins * steps) @ mean[1:]
        return np.column_stack([frequency, spins]), np.sqrt(np.abs(squares) / len(centred))

    def neighbourhood(self) -> tuple[Sky, Spins, Bools]:
        """The sky points that match the track best, with their spin-downs and sub-bands."""
        grid, offsets = self._grid, self._grid.sky.directions - self._direction
        best, apart = self._best_spins(offsets)
        turned = grid.turning * np.linalg.norm(offsets, axis=1)
        apart = np.hypot(apart, _BINS_PER_RADIAN * turned / grid.t_fft)
        edges = grid.sub_band_edges / grid.fine_per_hertz
        apart += np.maximum(np.maximum(edges[0] - best[:, 0], best[:, 0] - edges[-1]), 0)
        count = min(int(np.clip(np.sum(apart * grid.t_fft < _NEAR), *_SKY_POINTS)), len(apart))
        nearest = np.sort(np.argpartition(apart, count - 1)[:count])
        frequency, first, second = best[nearest].T
        low, high = (frequency[:, None] + sign * grid.overlap / 2 for sign in (-1, 1))
        slices, seconds = grid.spins
        first = (first - grid.spindown_numbers[0] + [[-_STEPS], [_STEPS]]) // grid.per_slice
        second = np.rint(second - seconds[0] + [[-1], [1]])
        spins = Spins(
            *(
                ours[max(int(x.min()), 0) : int(x.max()) + 1]
                for ours, x in ((slices, first), (seconds, second))
            )
        )
        return grid.sky[nearest], spins, np.any((edges[1:] > low) & (edges[:-1] < high), axis=0)

    def _apart(self, spins: Floats, directions: Floats) -> Floats:
        """How far (n,) in bins rms the follow-up would have to go from n tracks to the source's."""
        apart = spins @ self._powers.T * (1 + directions @ self._velocity.T) - self._track
        apart = less_sidebands(apart) if self._grid.length > 1 else apart
        return np.asarray(np.sqrt(np.mean(apart**2, axis=1)) * self._grid.t_fft)

    def near(self, candidates: Array) -> Array:
        """The candidates that could lead the follow-up to the source."""
        spins = np.column_stack([candidates[x] for x in ("frequency", "spindown", "spindown2")])
        return np.asarray(candidates[self._apart(spins, directions_of(candidates)) < 2 * _FOLLOWED])

    def distance(self, row: Result) -> float:
        """How far it would have to go from a row, in bins rms."""
        spins = np.array([[row.frequency, row.spindown, row.spindown2]])
        return float(self._apart(spins, signal.direction_of(row.source)[None])[0])


class Contest:
    """A band's real search, against which injections compete."""

    def __init__(
        self, datasets: Sequence[Searched], table: Sequence[Result], config: Config
    ) -> None:
        self._config, self._datasets = config, [each.bare() for each in datasets]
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
            merit = -math.log(row.rank_product) if row.rank_product else row.search_cr
            if row.waiting and row.rank and merit is not None:
                places[pool][row.rank] = merit
                if k not in chosen:
                    last[pool] = min(last[pool], max(row.rank - 1, 1))
        self._to_beat = {pool: ours.get(last[pool], -1.0) for pool, ours in places.items()}
        # A wide band has more first places than follow-ups, and only the loudest get one.
        firsts = {k for k, row in enumerate(table) if row.waiting and row.rank == 1}
        followed = [table[k].priority for k in firsts & chosen] if firsts - chosen else []
        self._least_followed = min(followed, default=-math.inf)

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
                if self._wins(each.placed, each.merit, second, each.deep_ratio is not None):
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
        followed = (row for row in winners if row.priority > self._least_followed)
        return next((row for row in followed if _leads_to(row, tracks)), None)


def _leads_to(row: Result, tracks: Sequence[_Tracks]) -> bool:
    """Whether a track is verified, and within the follow-up's reach of a source."""
    return bool(row.waiting and np.mean([t.distance(row) ** 2 for t in tracks]) < _FOLLOWED**2)
