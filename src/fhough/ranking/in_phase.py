"""Ranking in the coherent search: the best candidates of each interval go through a second stage.

A loud signal or line lends power to every track that crosses it. So once a loud track is taken its
cells are struck out, and what comes after it is counted again. Tracks that are loud at first sight
skip the second stage, which an imperfect clock might fail, and have places of their own.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.config.schema import Coincidence
from fhough.physics.source import Source
from fhough.ranking.ranks import Intervals
from fhough.ranking.second_stage import LagSearch
from fhough.ranking.shortlist import Judge, Placed, Places, Taken
from fhough.records.results import Result
from fhough.statistics.coherent import Tracks
from fhough.statistics.track_sums import BATCH
from fhough.templates.candidate import as_source
from fhough.templates.grid import FEWEST_KEPT, SearchGrid

LOUD = 10.0
"""The coherent critical ratio above which a track skips the second stage. Noise stays under 8."""

_REACHES = (1.0, 0.8)  # each round's share of the reach
_PROMISING = 4.0  # the critical ratio that leads to the next round; noise has it one time in eight
_CERTAIN = 12.0  # that of a track which is struck out
_SECOND_SHARE = 0.1  # of those kept, for the second search: only a loud signal vetoes itself


@dataclass(frozen=True)
class Deep:
    """A track of the coherent search that has won a place, or was vetoed on the way to one."""

    placed: Placed
    coherent_ratio: float  # at the FFT's length
    deep_ratio: float | None = None  # in the second stage
    coherence: float | None = None  # s, of that
    least_kept: float | None = None  # the coherent ratio that the second stage needed

    @property
    def merit(self) -> float:
        """The critical ratio that it was ranked by."""
        return self.coherent_ratio if self.deep_ratio is None else self.deep_ratio


class SecondStage:
    """Rounds of growing coherence, each on the promising candidates of the last."""

    def __init__(self, tracks: Tracks, grid: SearchGrid) -> None:
        self._t_fft, lengths = grid.t_fft, grid.deep_lengths(float(np.ptp(tracks.network.times)))
        self._rounds = [
            LagSearch(tracks, grid, length, reach)
            for length, reach in zip(lengths, _REACHES, strict=False)
        ]

    def run(self, candidates: Array) -> tuple[Array, Floats]:
        """Each candidate as its best round left it, and that round's coherence (s)."""
        best, lengths = candidates.copy(), np.full(len(candidates), self._t_fft)
        going = np.arange(len(candidates))
        for k, search in enumerate(self._rounds):
            found = search.best(best[going])
            better = (found["cr"] > best["cr"][going]) | (k == 0)
            best[going[better]], lengths[going[better]] = found[better], search.length
            going = going[found["cr"] > _PROMISING]
        return best, lengths


class _Ranker:
    def __init__(
        self, tracks: Tracks, grid: SearchGrid, judge: Judge, keep: int, intervals: Intervals
    ) -> None:
        self._tracks, self._grid, self._judge, self._keep = tracks, grid, judge, keep
        self._intervals = intervals
        self._taken = Taken(judge.votes, grid.t_fft)
        self.struck, self._n_struck = ExitStack(), 0
        self._scored = 0  # the tracks that were struck out when the queue was made

    def strike_out(self, source: Source) -> None:
        """Take a track's cells from those that follow."""
        self.struck.enter_context(self._tracks.network.without(source))
        self._n_struck += 1

    def _places(self) -> list[Places]:
        return [Places(self._keep) for _ in range(self._intervals.count)]

    def _take(
        self,
        queue: Array,
        score: Callable[[Ints], None],
        places: list[Places],
        least: float,
        strike: float,
    ) -> Iterator[tuple[int, Placed]]:
        """Fill each interval's places with the candidates over `least`, best first.

        Those over `strike` are struck out. `score` then updates the queue, as far as it matters.
        """
        intervals = self._intervals.of(queue["frequency"])
        waiting = np.flatnonzero(np.array([each.open for each in places])[intervals])
        age, batch = np.full(len(queue), self._scored), BATCH
        while len(waiting := waiting[queue["cr"][waiting] > least]):
            k = waiting[np.argmax(queue["cr"][waiting])]
            if age[k] < self._n_struck:
                stale = waiting[age[waiting] < self._n_struck]
                stale = stale[np.argpartition(-queue["cr"][stale], min(batch, len(stale)) - 1)]
                score(stale[:batch])
                age[stale[:batch]], batch = self._n_struck, 2 * batch
                continue
            waiting, source = waiting[waiting != k], as_source(queue[k], self._grid)
            if self._taken.add(source):
                counts = self._judge.counts(source)
                if placed := self._judge.place(source, counts, places[intervals[k]]):
                    yield k, placed
                if not places[intervals[k]].open:
                    waiting = waiting[intervals[waiting] != intervals[k]]
                if queue["cr"][k] > strike:
                    self.strike_out(source)
                    batch = BATCH

    def loud(self, candidates: Array) -> list[Deep]:
        """The tracks that are loud at first sight."""
        queue = candidates[candidates["cr"] > LOUD]

        def score(chosen: Ints) -> None:
            queue[chosen] = self._tracks.recounted(queue[chosen])

        taken = self._take(queue, score, self._places(), LOUD, LOUD)
        return [Deep(placed, float(queue["cr"][k])) for k, placed in taken]

    def _best(self, candidates: Array, kept: int) -> Array:
        """The `kept` best of an interval, by what the struck tracks have left them."""
        ordered = candidates[np.argsort(-candidates["cr"], kind="stable")]
        if not self._n_struck:
            return ordered[:kept]
        best, done = ordered[:0], 0
        while done < len(ordered) and (len(best) < kept or ordered["cr"][done] > best["cr"][-1]):
            more = self._tracks.recounted(ordered[done : 2 * done + kept])
            best, done = np.concatenate([best, more]), done + len(more)
            best = best[np.argsort(-best["cr"], kind="stable")[:kept]]
        return best

    def _pools(self, candidates: Array, kept: int) -> tuple[Array, Floats]:
        """Those of all intervals, each with the least critical ratio that its interval asks."""
        intervals = self._intervals.of(candidates["frequency"])
        pools = [self._best(candidates[intervals == k], kept) for k in np.unique(intervals)]
        cuts = [np.full(len(pool), pool["cr"][-1] * (len(pool) == kept)) for pool in pools]
        return np.concatenate(pools), np.concatenate(cuts)

    def faint(self, candidates: Array, kept: int) -> tuple[list[Deep], int]:
        """The best tracks after the second stage, and how many it kept.

        The neighbours of a clear signal can fill its interval's pool. So those signals are taken
        first, and if there are any the pools are filled again.
        """
        if not len(candidates):
            return [], 0
        stage, places = SecondStage(self._tracks, self._grid), self._places()

        def score(chosen: Ints) -> None:
            queue[chosen], lengths[chosen] = stage.run(self._tracks.recounted(pool[chosen]))

        found, self._scored = [], -1
        for least in (_CERTAIN, 0.0):
            if self._scored < self._n_struck:
                self._scored, (pool, cuts) = self._n_struck, self._pools(candidates, kept)
                queue, lengths = stage.run(pool)
            found += [
                Deep(placed, *map(float, (pool["cr"][k], queue["cr"][k], lengths[k], cuts[k])))
                for k, placed in self._take(queue, score, places, least, _CERTAIN)
            ]
        return found, len(pool)


def rank_deep(
    candidates: Array,
    tracks: Tracks,
    grid: SearchGrid,
    judge: Judge,
    settings: Coincidence,
    part: tuple[float, float] | None = None,
    before: Sequence[Result] = (),
) -> tuple[list[Deep], int]:
    """The tracks that win a place among one search's candidates, and those vetoed on the way.

    Also how many went through the second stage. The candidates may be those of a `part` of the
    band. The loud ones among the rows ranked `before` are struck out first.
    """
    kept = grid.kept_in(settings.rank_width)
    kept = max(round(_SECOND_SHARE * kept), FEWEST_KEPT) if judge.first else kept
    intervals = Intervals(part or grid.band, settings.rank_width)
    ranker = _Ranker(tracks, grid, judge, settings.keep, intervals)
    with ranker.struck:
        for row in before:
            if row.deep_cr > _CERTAIN if row.deep_cr else (row.coherent_cr or 0) > LOUD:
                ranker.strike_out(row.source)
        loud = ranker.loud(candidates)
        faint, count = ranker.faint(candidates, kept)
    return loud + faint, count
