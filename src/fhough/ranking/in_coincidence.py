"""Ranking with `peaks` and `power`: the coincidences with the least product of normalised ranks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Bools, Ints
from fhough.physics.source import Source
from fhough.ranking import thresholds
from fhough.ranking.matching import Clustered, Matches, match
from fhough.ranking.ranker import Pass, Pool, Ranker, Taken
from fhough.ranking.rivals import vetoed_pass
from fhough.ranking.single_dataset import single_dataset_matches
from fhough.records.results import Result
from fhough.statistics.number_count import count_track, joint_critical_ratio


class _Coincidences(Pool):
    """A merit is minus the logarithm of the product of ranks."""

    def __init__(self, matches: Matches, given: Pass, ranker: Ranker) -> None:
        intervals = given.rivals.intervals.of(np.nanmean(matches.column("frequency"), axis=1))
        super().__init__(np.nansum(matches.column("significance"), axis=1), intervals)
        self._matches, self._given, self._ranker = matches, given, ranker
        self.ratios = matches.column("cr")
        self._left = self.ratios.copy()  # by the tracks that are struck out
        self._counted: dict[tuple[int, int, int], float] = {}  # a candidate is in many matches

    def _ratio(self, d: int, member: int, struck: int) -> float:
        """The exact critical ratio of a candidate of dataset d: at first, or by now."""
        if (key := (d, member, struck)) not in self._counted:
            dataset, given = self._matches.datasets[d], self._given
            self._counted[key] = (
                given.statistics[d].scores(dataset.candidates[[member]])[0]
                if struck
                else count_track(given.votes[d], dataset.source(member)).critical_ratio
            )
        return self._counted[key]

    def rescore(self, stale: Ints, attempt: int) -> Ints:
        """Each member of the best one loses what the loud tracks gave it."""
        k, total = stale[np.argmax(self.merits[stale])], 0.0
        for d in np.flatnonzero(~np.isnan(self.ratios[k])).tolist():
            member = int(self._matches.members[k, d])
            before, after = (self._ratio(d, member, n) for n in (0, self._ranker.struck))
            ratio = np.array([min(self.ratios[k, d] - max(before - after, 0), after + 2)])
            self._left[k, d] = ratio[0]
            total += self._matches.datasets[d].ranks.within(self.intervals[k], ratio)[0]
        self.merits[k] = min(total, self.merits[k])
        return np.array([k])

    def track(self, k: int) -> Source:
        """The one that a coincidence suggests with the largest joint critical ratio."""

        def ratio(source: Source) -> float:
            return joint_critical_ratio([count_track(each, source) for each in self._given.votes])

        return max(self._matches.suggested(k), key=ratio)

    def loud(self, entries: Ints) -> Bools:
        left = np.nan_to_num(self._left[entries]).clip(0)
        return np.asarray(np.linalg.norm(left, axis=1) > self._given.loud_ratio)

    def noted_in(self, k: int, row: Result) -> Result:
        members, product = self._matches.present(k), float(np.exp(-self.merits[k]))
        size = max(int(np.sum(d.cluster == d.cluster[index])) for d, index in members)
        return replace(row, rank_product=product, n_datasets=len(members), cluster_size=size)


def _ranked(
    matches: Matches, given: Pass, ahead: Sequence[Result] = (), only_new: bool = True
) -> list[Result]:
    rows: list[Result] = []
    with Ranker(given, only_new) as ranker:
        pool = _Coincidences(matches, given, ranker)
        for row in ahead:
            if row.loud:
                ranker.taken.add(row.source)
                ranker.strike_out(row.source)
        loudness = np.nansum(pool.ratios, axis=1)
        intervals = [np.flatnonzero(pool.intervals == k) for k in np.unique(pool.intervals)]
        # Loudest interval first, so that a signal is taken before its side lobes next door.
        for ours in sorted(intervals, key=lambda ours: -loudness[ours].max()):
            best = np.argsort(-pool.merits[ours], kind="stable")[: thresholds.MOST_EXAMINED]
            rows += ranker.take(pool, np.sort(ours[best]))
    return rows


def _clustered(given: Pass) -> list[Clustered]:
    found = given.candidates if given.unvetoed else map(vetoed_pass, given.candidates)
    ours = zip(given.datasets, found, given.rivals.ranks[given.unvetoed], strict=True)
    distance = given.config.coincidence.cluster_distance
    return [Clustered.of(data.grid, each, ranks, distance) for data, each, ranks in ours]


def rank_in_coincidence(passes: Sequence[Pass], counts: Counter[str]) -> Iterator[Result]:
    """The coincidences of each pass, and then the loud candidates of single datasets."""
    rows: list[Result] = []
    for given in passes:
        matches = match(clustered := _clustered(given), given.config.coincidence)
        if given.unvetoed:
            new = np.nansum(matches.column("second_search"), axis=1) > 0
            matches = replace(matches, members=matches.members[new])
        else:
            counts.update(clusters=sum(int(d.cluster.max(initial=-1)) + 1 for d in clustered))
        counts.update(coincidences=len(matches.members))
        loudest = np.hypot.reduce([each.candidates["cr"].max(initial=0) for each in clustered])
        yield from (found := _ranked(matches, given, given.ahead(loudest)))
        rows += found
    # Confirmed ones are listed if they pass, and unconfirmed ones for why they fail.
    singles = single_dataset_matches(clustered, given.votes)
    for matches, passing in zip(singles, (True, False), strict=True):
        listed = [row.source for row in (*given.before, *rows) if row.waiting or not passing]
        taken = Taken(given.votes, given.datasets[0].grid.t_fft, listed)
        for row in _ranked(matches, given, only_new=False):
            if row.waiting == passing and taken.add(row.source):
                rows.append(row)
                yield row
