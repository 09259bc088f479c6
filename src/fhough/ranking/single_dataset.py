"""Loud candidates of one dataset, which the others confirm without having selected them.

Where a line wins a sub-band, or its veto hides one, even a loud signal is a candidate in the other
dataset only. Its track is then counted exactly in the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fhough.arrays import Ints
from fhough.peakmap.votes import Votes
from fhough.physics.source import Source
from fhough.ranking.matching import ABSENT, Clustered, Matches
from fhough.records.bands import LONE_EXAMINED
from fhough.statistics.number_count import count_track, joint_critical_ratio, joint_deviation
from fhough.templates.candidate import as_source

_LOUD = 5.5  # critical ratio in the one dataset
_JOINT = 6.5  # and in all together
_CONFIRMED = (0.25, 1.5, 3.5)  # the others': that share of what they should see, within limits
_NOTEWORTHY = 10.0  # so loud a track gets a row even if it is in one dataset only


def _loud(dataset: Clustered) -> Iterator[Ints]:
    """For each interval and search, the best candidates of its loud clusters, loudest first.

    The searches are kept apart so that the second one's lines cannot crowd out the rest.
    """
    found = dataset.candidates
    loud, second = np.flatnonzero(found["cr"] > _LOUD), found["second_search"]
    loud = loud[np.argsort(-found["cr"][loud], kind="stable")]
    loud = loud[np.sort(np.unique((2 * dataset.cluster + second)[loud], return_index=True)[1])]
    pools = 2 * dataset.ranks.intervals.of(found["frequency"][loud]) + second[loud]
    return (loud[pools == pool][:LONE_EXAMINED] for pool in np.unique(pools))


def _is_confirmed(source: Source, k: int, votes: Sequence[Votes]) -> bool:
    counts = [count_track(each, source) for each in votes]
    own, others = counts[k], [*counts[:k], *counts[k + 1 :]]
    # A signal's critical ratio goes as its count's deviation, which is less in a bump.
    reach = min(joint_deviation(others) / (joint_deviation([own]) or np.inf), 1)
    needed = np.clip(_CONFIRMED[0] * reach * own.critical_ratio, *_CONFIRMED[1:])
    return bool(joint_critical_ratio(others) > needed and joint_critical_ratio(counts) > _JOINT)


def lone_matches(datasets: Sequence[Clustered], votes: Sequence[Votes]) -> tuple[Matches, Matches]:
    """Loud candidates that the other datasets show too, and the very loudest that they do not."""
    members: dict[bool, list[list[int]]] = {True: [], False: []}
    for k, dataset in enumerate(datasets if len(datasets) > 1 else ()):
        for pool in _loud(dataset):
            for index in pool:
                found = dataset.candidates[index]
                confirmed = _is_confirmed(as_source(found, dataset.grid), k, votes)
                if confirmed or (index == pool[0] and found["cr"] > _NOTEWORTHY):
                    members[confirmed].append(
                        [index if j == k else ABSENT for j in range(len(votes))]
                    )
    shown, alone = (np.array(each, np.int64).reshape(-1, len(votes)) for each in members.values())
    return Matches(datasets, shown), Matches(datasets, alone)
