"""Ranking with `coherent`: the best candidates of each interval go through the second stage.

Tracks that are obvious at first sight skip that stage, which an imperfect clock might fail.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from fhough.arrays import Array, Bools, Ints
from fhough.physics.source import Source
from fhough.ranking import thresholds
from fhough.ranking.ranker import Pass, Pool, Ranker
from fhough.ranking.second_stage import Round, SecondStage
from fhough.records.results import Result
from fhough.statistics.interface import Statistic
from fhough.statistics.kernels.track_sums import BATCH
from fhough.statistics.network_power import NetworkPower
from fhough.templates.candidate import as_candidates, as_source
from fhough.templates.grid import FEWEST_KEPT


def _rescored(candidates: Array, statistic: Statistic) -> Array:
    result = candidates.copy()
    result["cr"] = statistic.scores(candidates)
    return result


class _AtFirstSight(Pool):
    """A merit is the `coherent_cr` that the tracks struck out have left."""

    def __init__(self, candidates: Array, given: Pass, struck: int = 0) -> None:
        intervals = given.rivals.intervals.of(candidates["frequency"])
        super().__init__(candidates["cr"], intervals, struck)
        self._tracks, self._statistic = candidates, given.statistics[0]
        self._loud = given.loud_ratio

    def rescore(self, stale: Ints, attempt: int) -> Ints:
        batch = min(BATCH * 2**attempt, len(stale))
        chosen = stale[np.argpartition(-self.merits[stale], batch - 1)][:batch]
        self._tracks[chosen] = self._scored(chosen)
        return chosen

    def _scored(self, chosen: Ints) -> Array:
        return _rescored(self._tracks[chosen], self._statistic)

    def track(self, k: int) -> Source:
        return as_source(self._tracks[k], self._statistic.grid)

    def loud(self, entries: Ints) -> Bools:
        return np.asarray(self.merits[entries] > self._loud)

    def noted_in(self, k: int, row: Result) -> Result:
        return replace(row, coherent_cr=float(self.merits[k]), search_cr=float(self.merits[k]))


class _AfterSecondStage(_AtFirstSight):
    """The `kept` best of each interval. A merit is the `deep_cr` that is left."""

    def __init__(
        self, candidates: Array, kept: int, stage: SecondStage, given: Pass, struck: int
    ) -> None:
        intervals, statistic = given.rivals.intervals.of(candidates["frequency"]), stage.statistic
        numbers = np.unique(intervals)
        best = [_best(candidates[intervals == k], kept, statistic, struck) for k in numbers]
        cuts = [np.full(len(each), each["cr"][-1] * (len(each) == kept)) for each in best]
        self._kept, self._least_kept, self._stage = np.concatenate(best), np.hstack(cuts), stage
        moved, self._lengths = stage.run(self._kept)
        super().__init__(moved, given, struck)

    def _scored(self, chosen: Ints) -> Array:
        moved, self._lengths[chosen] = self._stage.run(
            _rescored(self._kept[chosen], self._statistic)
        )
        return moved

    def noted_in(self, k: int, row: Result) -> Result:
        return replace(
            super().noted_in(k, row),
            coherent_cr=float(self._kept["cr"][k]),
            deep_cr=float(self.merits[k]),
            deep_coherence=float(self._lengths[k]),
            least_kept_cr=float(self._least_kept[k]),
        )


def _best(candidates: Array, kept: int, statistic: Statistic, struck: int) -> Array:
    """The `kept` best of an interval, by what the `struck` tracks have left them."""
    ordered = candidates[np.argsort(-candidates["cr"], kind="stable")]
    if not struck:
        return ordered[:kept]
    best, done = ordered[:0], 0
    while done < len(ordered) and (len(best) < kept or ordered["cr"][done] > best["cr"][-1]):
        more = _rescored(ordered[done : 2 * done + kept], statistic)
        best, done = np.concatenate([best, more]), done + len(more)
        best = best[np.argsort(-best["cr"], kind="stable")[:kept]]
    return best


def _ranked(candidates: Array, given: Pass, counts: Counter[str]) -> list[Result]:
    statistic = cast(NetworkPower, given.statistics[0])
    kept = statistic.grid.kept_in(given.config.coincidence.rank_width)
    kept = max(round(thresholds.UNVETOED_SHARE * kept), FEWEST_KEPT) if given.unvetoed else kept
    with Ranker(given) as ranker:
        for row in given.ahead(candidates["cr"].max()):
            if row.loud:
                ranker.strike_out(row.source)
        pool = _AtFirstSight(candidates[candidates["cr"] > thresholds.OBVIOUS], given)
        rows = list(ranker.take(pool, np.arange(len(pool.merits)), thresholds.OBVIOUS))
        # The neighbours of a clear signal can fill its interval's pool. So those signals are taken
        # first, and the pool is filled again until there are no more.
        stage, scored = SecondStage(statistic), -1
        while scored < ranker.struck:
            pool = _AfterSecondStage(candidates, kept, stage, given, scored := ranker.struck)
            rows += ranker.take(pool, np.arange(len(pool.merits)), given.loud_ratio)
        rows += ranker.take(pool, np.arange(len(pool.merits)), 0.0)
    counts.update(kept=len(pool.merits))
    return rows


def rank_in_phase(passes: Sequence[Pass], counts: Counter[str]) -> Iterator[Result]:
    """The loud tracks of each pass, and then its faint ones."""
    counts.update(kept=0)
    for given in passes:
        (found,) = given.candidates
        ours = found[(found["second_search"] == given.unvetoed) & given.rivals.kept(found)]
        yield from _ranked(ours, given, counts) if len(ours) else ()


def measured_in_phase(rows: Sequence[Result], statistic: NetworkPower) -> list[Result]:
    """The rows with their `coherent_cr`, and their `deep_cr` if they have a `deep_coherence`."""
    result, kinds = list(rows), [(row.second_search, row.deep_coherence) for row in rows]
    for unvetoed, length in dict.fromkeys(kinds):
        ours = [k for k, kind in enumerate(kinds) if kind == (unvetoed, length)]
        summed = statistic.unvetoed if unvetoed else statistic
        coherent = deep = summed.scores(found := as_candidates([rows[k].source for k in ours]))
        if length and length > statistic.grid.t_fft:  # a short run has no longer coherence
            deep = Round(summed, length, reach=0).ratios(found)
        for k, first, later in zip(ours, coherent.tolist(), deep.tolist(), strict=True):
            result[k] = replace(rows[k], coherent_cr=first, deep_cr=later if length else None)
    return result
