"""Loud candidates of one dataset, which the others confirm without having selected them.

Where a line wins a sub-band, or its veto hides one, even a loud signal is a candidate in the other
dataset only. Its track is then counted exactly in the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fhough.arrays import Ints
from fhough.peakmap.votes import Votes
from fhough.physics.source import Source
from fhough.ranking import thresholds
from fhough.ranking.matching import ABSENT, Clustered, Matches
from fhough.records.bands import LONE_EXAMINED
from fhough.statistics.number_count import count_track, joint_critical_ratio, joint_deviation


def _loud(dataset: Clustered) -> Iterator[Ints]:
    """For each interval and pass, the best candidates of its loud clusters, loudest first.

    The passes are kept apart so that the unvetoed one's lines cannot crowd out the rest.
    """
    found = dataset.candidates
    loud, unvetoed = np.flatnonzero(found["cr"] > thresholds.ALONE), found["second_search"]
    loud = loud[np.argsort(-found["cr"][loud], kind="stable")]
    loud = loud[np.sort(np.unique((2 * dataset.cluster + unvetoed)[loud], return_index=True)[1])]
    pools = 2 * dataset.ranks.intervals.of(found["frequency"][loud]) + unvetoed[loud]
    return (loud[pools == pool][:LONE_EXAMINED] for pool in np.unique(pools))


def _is_confirmed(source: Source, k: int, votes: Sequence[Votes]) -> bool:
    counts = [count_track(each, source) for each in votes]
    own, others = counts[k], [*counts[:k], *counts[k + 1 :]]
    # A signal's critical ratio goes as its count's deviation, which is less in a bump.
    reach = min(joint_deviation(others) / (joint_deviation([own]) or np.inf), 1)
    share, least, most = thresholds.CONFIRMED
    expected = reach * own.critical_ratio
    # Datasets that could hardly see it, as under a line, need not.
    needed = min(np.clip(share * expected, least, most), expected - most)
    return bool(
        joint_critical_ratio(others) > needed and joint_critical_ratio(counts) > thresholds.TOGETHER
    )


def single_dataset_matches(
    datasets: Sequence[Clustered], votes: Sequence[Votes]
) -> tuple[Matches, Matches]:
    """Loud candidates that the other datasets show too, and the very loudest that they do not."""
    members: dict[bool, list[list[int]]] = {True: [], False: []}
    for k, dataset in enumerate(datasets if len(datasets) > 1 else ()):
        for pool in _loud(dataset):
            for index in pool:
                found = dataset.candidates[index]
                confirmed = _is_confirmed(dataset.source(index), k, votes)
                if confirmed or (index == pool[0] and found["cr"] > thresholds.OBVIOUS):
                    members[confirmed].append(
                        [index if j == k else ABSENT for j in range(len(votes))]
                    )
    shown, alone = (np.array(each, np.int64).reshape(-1, len(votes)) for each in members.values())
    return Matches(datasets, shown), Matches(datasets, alone)
