"""Loud candidates of one dataset, which the others confirm without having selected them.

Where a line wins a sub-band, or its veto hides one, even a loud signal is a candidate in the other
dataset only. Its track is then counted exactly in the rest.
"""

from collections.abc import Sequence

import numpy as np

from fhough.candidates.matching import ABSENT, Clustered, Matches
from fhough.hough.candidate import as_source
from fhough.hough.track import count_track, joint_critical_ratio
from fhough.peakmap.votes import Votes

_LOUD = 5.5  # critical ratio in the one dataset
_JOINT = 6.5  # and in all together
_CONFIRMED = (0.25, 1.5, 3.5)  # the others': that share of the one's, within these limits
_MOST_EXAMINED = 30  # of a dataset's clusters in an interval


def lone_matches(datasets: Sequence[Clustered], votes: Sequence[Votes]) -> Matches:
    """The loudest candidate of each loud cluster, where the other datasets show its track too."""
    members = []
    for k, dataset in enumerate(datasets if len(datasets) > 1 else ()):
        found = dataset.candidates
        loud = np.flatnonzero(found["cr"] > _LOUD)
        loud = loud[np.argsort(-found["cr"][loud], kind="stable")]
        # Each search's candidates apart, so that the second one's lines cannot crowd out the rest.
        second = found["second_search"]
        loud = loud[np.sort(np.unique((2 * dataset.cluster + second)[loud], return_index=True)[1])]
        pools = 2 * dataset.ranks.intervals.of(found["frequency"][loud]) + second[loud]
        for pool in np.unique(pools):
            for index in loud[pools == pool][:_MOST_EXAMINED]:
                source = as_source(found[index], dataset.grid.ref_time)
                counts = [count_track(each, source) for each in votes]
                needed = np.clip(_CONFIRMED[0] * counts[k].critical_ratio, *_CONFIRMED[1:])
                others = joint_critical_ratio([*counts[:k], *counts[k + 1 :]])
                if others > needed and joint_critical_ratio(counts) > _JOINT:
                    members.append([index if j == k else ABSENT for j in range(len(datasets))])
    return Matches(datasets, np.array(members, np.int64).reshape(-1, len(datasets)))
