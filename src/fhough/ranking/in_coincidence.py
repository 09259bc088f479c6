"""Ranking: the coincidences with the smallest product of normalised ranks in each interval.

A loud signal or line lends votes to every track that crosses it, and these side lobes would fill
an interval's places. So once a loud track is taken its cells are struck out, and the others are
ranked again by what they have left.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.peakmap.votes import MISSING, STRUCK_BINS, Votes, paint
from fhough.physics.source import Source
from fhough.ranking.matching import Matches
from fhough.ranking.shortlist import Judge, Placed, Places, Taken
from fhough.records.results import Result
from fhough.statistics.number_count import TrackCount, count_track, joint_critical_ratio
from fhough.templates.candidate import as_source

_LOUD = 10.0  # joint critical ratio; noise stays below it
_MOST_EXAMINED = 2000  # in an interval; bounds the time spent near a very loud signal


@dataclass(frozen=True)
class Ranked:
    """A coincidence that has won a place, or was vetoed on the way to one."""

    placed: Placed
    match: int
    significance: float  # minus the logarithm of the product of ranks


def best_track(
    sources: Sequence[Source], votes: Sequence[Votes]
) -> tuple[Source, list[TrackCount]]:
    """The one of `sources` with the largest joint critical ratio, and its counts."""
    options = [(source, [count_track(each, source) for each in votes]) for source in sources]
    return max(options, key=lambda option: joint_critical_ratio(option[1]))


class _Ranker:
    def __init__(self, matches: Matches, judge: Judge) -> None:
        self._matches, self._judge, self._votes = matches, judge, judge.votes
        self._left: list[Votes] = []  # the votes that loud tracks have left
        self._struck = 0
        self._counted: dict[tuple[int, int, int], float] = {}
        self._taken = Taken(judge.votes, matches.datasets[0].grid.t_fft)
        self._ratios = matches.column("cr")

    def _ratio(self, k: int, match: int, struck: int) -> float:
        """The exact critical ratio of a match's member in dataset k: at first, or by now."""
        key = (k, int(self._matches.members[match, k]), struck)
        if key not in self._counted:  # a candidate is in many matches
            dataset = self._matches.datasets[k]
            source = as_source(dataset.candidates[key[1]], dataset.grid)
            votes = self._left[k] if struck else self._votes[k]
            self._counted[key] = count_track(votes, source).critical_ratio
        return self._counted[key]

    def _significance_left(self, match: int, interval: int) -> float:
        """The significance of a match once each member has lost what loud tracks gave it."""
        total = 0.0
        for k in np.flatnonzero(~np.isnan(self._ratios[match])).tolist():
            before, after = (self._ratio(k, match, struck) for struck in (0, self._struck))
            lost = max(before - after, 0)
            ratio = np.array([min(self._ratios[match, k] - lost, after + 2)])
            total += self._matches.datasets[k].ranks.within(interval, ratio)[0]
        return total

    def take(self, source: Source) -> None:
        """Note a loud track that has its row already."""
        self._taken.add(source)
        self._strike_out(self._judge.counts(source))

    def _strike_out(self, counts: Sequence[TrackCount]) -> None:
        self._left = self._left or [replace(v, cells=v.cells.copy()) for v in self._votes]
        self._struck += 1
        for votes, count in zip(self._left, counts, strict=True):
            wing = STRUCK_BINS * votes.peakmap.cells_per_bin
            rows = np.arange(len(count.cell))[:, None] + np.array([0, 1])
            paint(votes.cells, rows, count.cell[:, None] + np.array([-wing, wing + 1]), MISSING)

    def interval(
        self, interval: int, queue: list[tuple[float, int, int]], keep: int
    ) -> Iterator[Ranked]:
        """Fill an interval's places from a heap of (-significance, match, tracks struck so far)."""
        places = Places(keep)
        while queue and places.open:
            priority, match, struck = heapq.heappop(queue)
            if struck < self._struck:
                left = min(self._significance_left(match, interval), -priority)
                heapq.heappush(queue, (-left, match, self._struck))
                continue
            source, counts = best_track(self._matches.suggested(match), self._votes)
            if not self._taken.add(source):
                continue
            if placed := self._judge.place(source, counts, places):
                yield Ranked(placed, match, -priority)
            if joint_critical_ratio(counts) > _LOUD:
                self._strike_out(counts)


def rank(matches: Matches, judge: Judge, keep: int, before: Sequence[Result] = ()) -> list[Ranked]:
    """The `keep` best coincidences of each interval that pass verification, and those that fail.

    The loud ones among the rows ranked `before` are struck out first.
    """
    significance = np.nansum(matches.column("significance"), axis=1)
    intervals = matches.datasets[0].ranks.intervals.of(np.nanmean(matches.column("frequency"), 1))
    loudness = np.nansum(matches.column("cr"), axis=1)
    # Loudest interval first, so that a signal is taken before its side lobes next door.
    order = sorted(set(intervals.tolist()), key=lambda k: (-loudness[intervals == k].max(), k))
    ranker = _Ranker(matches, judge)
    for row in before:
        if row.cr > _LOUD:
            ranker.take(row.source)
    found: list[Ranked] = []
    for interval in order:
        ours = np.flatnonzero(intervals == interval)
        ours = ours[np.argsort(-significance[ours], kind="stable")[:_MOST_EXAMINED]]
        queue = [(-float(significance[match]), int(match), 0) for match in ours]
        found.extend(ranker.interval(interval, queue, keep))
    return found
