"""Whether the search would have reported an injection: its own code, run only where that matters.

The sky points nearest to the source are searched over all spin-downs in the sub-bands that hold
its track, so it meets its real competitors there. What is selected must then coincide, pass
verification, and outrank the real search's last coincidence to win a place.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fhough.arrays import Array, Bools, Floats
from fhough.candidates.band import Searched
from fhough.candidates.lone import lone_matches
from fhough.candidates.matching import Clustered, match
from fhough.candidates.ranking import Ranked, rank
from fhough.candidates.ranks import Ranks
from fhough.config.schema import Config
from fhough.followup.follow import chosen_rows
from fhough.hough.grid import SearchGrid
from fhough.hough.search import BandSearch
from fhough.hough.sky import Sky
from fhough.peakmap.votes import Votes
from fhough.physics import signal
from fhough.physics.coordinates import from_ecliptic
from fhough.physics.motion import scattered
from fhough.physics.source import Source
from fhough.records.results import Result

_SKY_POINTS = (6, 32)  # the fewest and the most that are searched
_NEAR = 0.8  # bins rms: a sky point's best track is this near to the source's
_FOLLOWED = 1.0  # bins rms: the follow-up's reach
_SAMPLED_FFTS = 128


class _Tracks:
    """Tracks near a source's, at a sample of one dataset's FFTs."""

    def __init__(self, search: BandSearch, source: Source) -> None:
        state = search.votes(False).state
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
        frequency = points @ columns.mean(axis=0) - spindown * self._times.mean()
        edges = grid.sub_band_edges / grid.fine_per_hertz
        apart += np.maximum(np.maximum(edges[0] - frequency, frequency - edges[-1]), 0)
        count = min(int(np.clip(np.sum(apart * grid.t_fft < _NEAR), *_SKY_POINTS)), len(apart))
        nearest = np.sort(np.argpartition(apart, count - 1)[:count])
        low, high = (frequency[nearest, None] + sign * grid.overlap / 2 for sign in (-1, 1))
        return grid.sky[nearest], np.any((edges[1:] > low) & (edges[:-1] < high), axis=0)

    def near(self, candidates: Array) -> Array:
        """The candidates that could lead the follow-up to the source."""
        directions = from_ecliptic(
            *(candidates[k].astype(float) for k in ("longitude", "latitude"))
        )
        apart = self.distances(candidates["frequency"], candidates["spindown"], directions)
        return candidates[apart < 2 * _FOLLOWED]


class Contest:
    """A band's real search, against which injections compete."""

    def __init__(
        self, datasets: Sequence[Searched], table: Sequence[Result], config: Config
    ) -> None:
        self._config, self._lines = config, [d.lines for d in datasets]
        width = config.coincidence.rank_width
        self._ranks: dict[bool, list[Ranks]] = {
            second: [d.ranks(width, second_search=second) for d in datasets]
            for second in (False, True)
        }
        self._intervals = self._ranks[False][0].intervals
        # A place counts only if the real search's row in it was followed up.
        chosen = set(chosen_rows(table, config.followup.per_band))
        places: dict[tuple[bool, int], dict[int, float]] = defaultdict(dict)
        last: dict[tuple[bool, int], int] = defaultdict(lambda: config.coincidence.keep)
        for k, row in enumerate(table):
            if row.waiting and row.rank and row.rank_product:
                key = (row.second_search, self._interval(row.frequency))
                places[key][row.rank] = -math.log(row.rank_product)
                if k not in chosen:
                    last[key] = min(last[key], max(row.rank - 1, 1))
        self._to_beat = {key: ours.get(last[key], -1.0) for key, ours in places.items()}

    def _interval(self, frequency: float) -> int:
        return int(self._intervals.of(np.array(frequency)))

    def finds(self, source: Source, searches: Sequence[BandSearch]) -> bool:
        """Whether `source`, which is in the data of `searches`, wins a place."""
        settings = self._config.coincidence
        tracks = [_Tracks(search, source) for search in searches]
        found = [
            t.near(s.candidates(*t.neighbourhood())) for t, s in zip(tracks, searches, strict=True)
        ]
        for second in (False, True):
            if second and not any(each["second_search"].any() for each in found):
                break
            clustered = [
                Clustered.of(
                    s.grid, c[c["second_search"] <= second], ranks, settings.cluster_distance
                )
                for s, c, ranks in zip(searches, found, self._ranks[second], strict=True)
            ]
            votes = [search.votes(second) for search in searches]
            first = [search.votes(False) for search in searches] if second else []
            matches, p_value = match(clustered, settings), self._config.verification.p_value
            for ranked in rank(matches, votes, self._lines, 1, p_value, first):
                to_beat = self._to_beat.get((second, self._interval(ranked.source.frequency)), -1.0)
                if _leads_to(ranked, source, votes) and ranked.significance > to_beat:
                    return True
        lone = rank(lone_matches(clustered, votes)[0], votes, self._lines, 1, p_value)
        return any(_leads_to(ranked, source, votes) for ranked in lone)


def _leads_to(ranked: Ranked, source: Source, votes: Sequence[Votes]) -> bool:
    """Whether a coincidence is verified, and within the follow-up's reach of a source."""
    apart = [signal.track_distance(ranked.source, source, each.state) for each in votes]
    near = np.sqrt(np.mean(np.square(apart))) * votes[0].peakmap.t_fft < _FOLLOWED
    return bool(near and not ranked.verdict.veto)
